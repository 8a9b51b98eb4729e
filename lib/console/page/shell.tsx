import type { ComponentType } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { currentAddress, href } from './address.ts';
import { call, type OwnLab, path, type ViewProps } from './api/gateway.ts';
import { leaveSession, session } from './api/session.ts';
import { switchTheme } from './theme.ts';
import { Button, Icon, IconButton, type IconName, Link, Page, Toasts } from './ui/index.ts';
import { When } from './ui/text.tsx';
import { Deliveries } from './views/deliveries.tsx';
import { Faults } from './views/faults.tsx';
import { Import } from './views/import/view.tsx';
import { Cscfs } from './views/ims/cscfs.tsx';
import { Registrations } from './views/ims/registrations.tsx';
import { Keys } from './views/keys.tsx';
import { Labs } from './views/labs.tsx';
import { Overview } from './views/overview/view.tsx';
import { ServiceProfiles } from './views/profiles/view.tsx';
import { ApiReference } from './views/reference/view.tsx';
import { SendRequest } from './views/request/view.tsx';
import { Servers } from './views/servers/list.tsx';
import { PermissionMatrix } from './views/servers/permissions.tsx';
import { Settings } from './views/settings.tsx';
import { Snapshots } from './views/snapshots.tsx';
import { Subscriber } from './views/subscribers/detail.tsx';
import { Subscribers } from './views/subscribers/list.tsx';
import { Subscriptions } from './views/subscriptions.tsx';
import { Trace } from './views/trace/view.tsx';

/** A view's name is its address, and the name of its icon. */
type Entry = [name: IconName, label: string, view: ComponentType<ViewProps>];

const MENU: Record<string, Entry[]> = {
  Lab: [
    ['overview', 'Overview', Overview],
    ['subscribers', 'Subscribers', (it) => (it.query.id ? <Subscriber id={it.query.id} /> : <Subscribers {...it} />)],
    ['profiles', 'Service profiles', ServiceProfiles],
    ['import', 'Import and export', Import],
    ['snapshots', 'Snapshots', Snapshots],
    ['servers', 'Application servers', Servers],
    ['permissions', 'Permissions', PermissionMatrix],
  ],
  'IMS core': [
    ['registrations', 'Registrations', Registrations],
    ['cscfs', 'CSCFs', Cscfs],
  ],
  Traffic: [
    ['request', 'Send a request', SendRequest],
    ['trace', 'Trace', Trace],
    ['subscriptions', 'Subscriptions', Subscriptions],
    ['deliveries', 'Deliveries', Deliveries],
    ['faults', 'Faults', Faults],
  ],
  Administration: [
    ['keys', 'Keys', Keys],
    ['settings', 'Settings', Settings],
    ['labs', 'Labs', Labs],
    ['reference', 'API reference', ApiReference],
  ],
};

const NotFound = () => <Page title="No such page" actions={<Link label="Go to the start" to="#/" />} />;
const focusContent = (): void => document.querySelector('h1')?.focus({ preventScroll: true });

/** The key that was issued for a visit ends with it. Where the gateway cannot be reached, leaving matters more. */
async function revokeVisitKey(): Promise<void> {
  const { visit } = session.value;
  if (visit) await call('DELETE', path`/v1/admin/keys/${visit.keyId}`).catch(() => {});
}

async function backToLabs(): Promise<void> {
  history.pushState(null, '', href('labs'));
  await revokeVisitKey();
  if (session.value.visit) leaveSession();
}

const Account = ({ lab }: { lab: OwnLab }) => (
  <div class="account">
    <div>
      <strong>Lab {lab.id}</strong>
      <small>{lab.expiresAt ? <When time={lab.expiresAt} prefix={`${lab.role} · ends`} /> : lab.role}</small>
    </div>
    <IconButton icon="theme" label="Switch between light and dark" onClick={switchTheme} />
    <IconButton icon="leave" label="Sign out" onClick={() => revokeVisitKey().then(() => session.set({}))} />
  </div>
);

/** The frame round the view that the address names. */
export function Shell({ lab }: { lab: OwnLab }) {
  const [address, setAddress] = useState(currentAddress);
  const [menuOpen, setMenuOpen] = useState(false);
  const allowed = ([name]: Entry): boolean => name !== 'labs' || lab.role === 'operator';
  const entries = Object.values(MENU).flat().filter(allowed);
  const entry = address.view ? entries.find(([name]) => name === address.view) : entries[0];
  const [current, title = 'No such page', View = NotFound] = entry ?? [];
  useLayoutEffect(() => {
    const follow = (): void => setAddress(currentAddress());
    document.title = `${title} · ${lab.id} · sh-gateway`;
    setMenuOpen(false);
    scrollTo(0, 0);
    focusContent();
    addEventListener('hashchange', follow);
    return () => removeEventListener('hashchange', follow);
  }, [address]);
  const link = ([name, label]: Entry) => (
    <a href={href(name)} aria-current={name === current ? 'page' : undefined}>
      <Icon name={name} />
      {label}
    </a>
  );
  return (
    <div class="shell">
      <Button label="Skip to the content" kind="skip" onClick={focusContent} />
      <aside>
        <div class="brand">
          <img src="icon.svg" alt="" width={26} height={26} />
          sh-gateway
          <IconButton icon="menu" label="Menu" aria-expanded={menuOpen} onClick={() => setMenuOpen(!menuOpen)} />
        </div>
        <nav aria-label="Console">
          {Object.entries(MENU).map(([group, its]) => [<h2>{group}</h2>, its.filter(allowed).map(link)])}
        </nav>
        <footer>
          {session.value.visit && <Button label="Back to all labs" onClick={backToLabs} />}
          <Account lab={lab} />
        </footer>
      </aside>
      <main>
        <View key={address} query={address.query} lab={lab} />
        <Toasts />
      </main>
    </div>
  );
}
