import { render } from 'preact';
import { takeKey } from './address.ts';
import { once, ownLab } from './api/gateway.ts';
import { type Session, session } from './api/session.ts';
import { Shell } from './shell.tsx';
import { closeDialogs } from './ui/forms/index.ts';
import { clearToast, Load, toastFailure } from './ui/index.ts';
import { messageOf } from './ui/text.tsx';
import { SignIn, signIn } from './views/sign-in.tsx';

/** Nothing that was shown with one key stays for the next. */
function start({ key, reason }: Session): void {
  closeDialogs();
  if (key && reason) toastFailure(reason);
  else clearToast();
  const readLab = once(ownLab);
  const signedIn = <Load key={session.value} from={readLab} show={(lab) => <Shell lab={lab} />} />;
  render(key ? signedIn : <SignIn reason={reason} />, document.body);
}

/** False if the address holds no key. */
function followKey(): boolean {
  const key = takeKey();
  if (key !== undefined) signIn(key).catch((error) => session.set({ reason: messageOf(error) }));
  return key !== undefined;
}

session.listeners.add(start);
addEventListener('hashchange', followKey);
addEventListener('hashchange', closeDialogs);
if (!followKey()) start(session.value);
