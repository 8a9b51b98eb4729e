import { invalid } from '../../../../base/results.ts';
import type { DocumentSeed, SubscriberEntry } from '../../../../provision/lab-file.ts';
import { isPermitted } from '../../../../sh/application-server.ts';
import { nextSequenceNumber } from '../../../../sh/repository.ts';
import { call, hostsOf, rowsOf, servers, subscriberRoute } from '../../api/gateway.ts';
import { ask, type Field } from '../../ui/forms/index.ts';
import { Button, Card, Empty, Load, Pre, refresh, toast } from '../../ui/index.ts';
import { badge, code, muted } from '../../ui/text.tsx';

type Entered = Partial<DocumentSeed> & { originHost: string };

const DATA: Field = { name: 'serviceData', label: 'ServiceData', kind: 'text-area', hint: 'XML content.', preset: '' };
const JSON_HINT = 'Attributes begin with @. Saving drops comments and indentation.';
const OBJECT: Field = { name: 'serviceObject', label: 'ServiceData as JSON', kind: 'json', hint: JSON_HINT };

/** A change is a real PUR: it takes the next sequence number, so it cannot overwrite one that came meanwhile. */
async function change(title: string, inputs: Field[], before?: DocumentSeed): Promise<void> {
  const writers = hostsOf((await servers()).filter((it) => isPermitted(it, 'update', 'RepositoryData')));
  if (writers.length === 0) throw new Error('no application server may update RepositoryData; see Permissions');
  const hint = 'The change is a PUR of this AS. The others that subscribe are notified.';
  const author: Field = { name: 'originHost', label: 'Send as', options: writers, required: true, wide: true, hint };
  const deleting = inputs.length === 0;
  const submit = async (given: Entered): Promise<void> => {
    const { originHost, identity, serviceIndication } = { ...before, ...given };
    const { serviceData, serviceObject } = given;
    if (!deleting && serviceData === undefined && serviceObject === undefined) {
      throw invalid('serviceObject', 'is empty; write {} for a document without content');
    }
    const content = deleting ? {} : { serviceData, serviceObject, namespaces: before?.namespaces };
    const sequenceNumber = nextSequenceNumber(before?.sequenceNumber);
    await call('PATCH', '/v1/admin/as/user-data', {
      query: { identity, dataReference: 'RepositoryData' },
      headers: { 'Sh-Origin-Host': originHost },
      body: { repositoryData: [{ serviceIndication, sequenceNumber, ...content }] },
    }).catch(async (error) => {
      // The page behind the dialog then shows the change that came first.
      if (error.status === 409) await refresh();
      throw error;
    });
    toast(`${deleting ? 'Deleted' : 'Saved'} ${serviceIndication}`);
  };
  const action = deleting ? 'Delete' : 'Save';
  ask({ title, fields: [...inputs, author], initial: before, action, danger: deleting, wide: !deleting, submit });
}

function Document(it: DocumentSeed) {
  const { serviceIndication: of, identity = '', associatedIdentities = [identity] } = it;
  const edit = (field: Field) => () => change(`Edit ${of}`, [field], it);
  return (
    <article class="document">
      <header>
        {[<strong>{of}</strong>, badge(`sequence ${it.sequenceNumber}`), associatedIdentities.map(code)]}
        <div class="actions">
          <Button label="Edit" kind="quiet" of={of} onClick={edit(DATA)} />
          {it.serviceObject && <Button label="As JSON" kind="quiet" of={of} onClick={edit(OBJECT)} />}
          <Button label="Delete" kind="quiet danger" of={of} onClick={() => change(`Delete ${of}?`, [], it)} />
        </div>
      </header>
      <Pre>{it.serviceData || muted('Empty')}</Pre>
    </article>
  );
}

export function Documents({ subscriber: { id, publicIdentities } }: { subscriber: SubscriberEntry }) {
  const keys: Field[] = [
    { name: 'serviceIndication', required: true, exact: true },
    { name: 'identity', options: publicIdentities.map(({ uri }) => uri), required: true },
  ];
  const load = () =>
    rowsOf<DocumentSeed>(`${subscriberRoute(id)}/repository-data`, 'repositoryData', { serviceObject: true });
  const none = <Empty icon="reference" title="No documents" advice="An AS stores them with a PUR of RepositoryData." />;
  const add = <Button label="New document" onClick={() => change('New document', [...keys, DATA])} />;
  return (
    <Card title="Repository data" actions={add}>
      <Load from={load} show={({ rows }) => (rows.length > 0 ? rows.map((it) => <Document {...it} />) : none)} />
    </Card>
  );
}
