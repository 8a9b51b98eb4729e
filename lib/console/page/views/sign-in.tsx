import { useLayoutEffect } from 'preact/hooks';
import { exchange, ProblemError } from '../../../client/transport.ts';
import { BASE_URL } from '../api/gateway.ts';
import { session } from '../api/session.ts';
import { Form, useInputs } from '../ui/forms/index.ts';
import { Notice } from '../ui/index.ts';
import { code, messageOf } from '../ui/text.tsx';

export async function signIn(pasted: string): Promise<void> {
  const key = pasted.replace(/^Bearer +/i, '');
  if (!/^[!-~]+$/.test(key)) throw new Error('that is not a key: a key is ASCII, without spaces');
  try {
    await exchange({ url: BASE_URL, key }, 'GET', '/v1/admin/lab', {}, (response) => response.json());
  } catch (error) {
    if (!(error instanceof ProblemError && error.status === 403)) throw error;
    throw new Error(
      "that key is an application server's or a bridge's; the console needs an admin's or the operator's",
    );
  }
  session.set({ key });
}

export function SignIn({ reason }: { reason: string | undefined }) {
  const inputs = useInputs<{ key?: string }>([{ name: 'key', kind: 'password', required: true, placeholder: 'shg_…' }]);
  useLayoutEffect(() => {
    document.title = 'Sign in · sh-gateway';
    document.querySelector('input')?.focus();
  }, []);
  return (
    <main class="sign-in">
      <img src="icon.svg" alt="" width={44} height={44} />
      <h1>Sign in to sh-gateway</h1>
      <p class="muted">Paste a lab's admin key, or the operator's key.</p>
      <div class="card">
        <Form inputs={inputs} action="Sign in" submit={({ key = '' }) => signIn(key)}>
          {reason && <Notice tone="bad">{messageOf(reason)}</Notice>}
        </Form>
      </div>
      <small>{code('sh-gateway serve')} prints the key when it starts. It is kept in this tab only.</small>
    </main>
  );
}
