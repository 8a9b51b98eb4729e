import { distinct } from '../base/lists.ts';
import { missing, RESULTS, ShError } from '../base/results.ts';
import { newRequestIds } from '../diameter/peer/request-ids.ts';
import { type ApplicationServer, isPermitted } from '../sh/application-server.ts';
import { checkItemCount } from '../sh/checks.ts';
import type { Answer } from '../sh/gateway.ts';
import { nextSequenceNumber, outOfSync } from '../sh/repository.ts';
import type { UpdateRequest } from '../sh/requests.ts';
import type { RepositoryData, ShData } from '../sh/sh-data.ts';
import type { CallOptions, HssClient } from './client/client.ts';
import { outcomeUnknown } from './client/doubt.ts';
import { MEMBERS } from './client/parts.ts';
import type { Slot } from './receipts.ts';
import { OwnUpdate } from './watches/own-update.ts';
import type { Services } from './watches/services.ts';

/** An AS's PUR that the lab has permitted. */
export interface Pur {
  request: UpdateRequest;
  server: ApplicationServer;
  options: CallOptions & { deadline: number };
}

const storedAs = (stored: RepositoryData[], { serviceIndication }: RepositoryData): RepositoryData | undefined =>
  stored.find((it) => it.serviceIndication === serviceIndication);

/** Settles each document that was sent in several forms that differ, as `sh/changed-forms.ts` does. */
export async function withChangedForms(
  client: HssClient,
  { request, server, options }: Pur,
  isRepeat: boolean,
): Promise<UpdateRequest> {
  const { chooseForm, userData } = request;
  if (!chooseForm || !request.dataReference.includes('RepositoryData')) return request;
  const mayRead = isPermitted(server, 'pull', 'RepositoryData');
  const stored = await client.documentsOf(request, options);
  const repositoryData = userData.repositoryData?.map((document, index) => {
    const choose = chooseForm(index);
    if (!choose) return document;
    const before = storedAs(stored, document);
    if (document.sequenceNumber !== nextSequenceNumber(before?.sequenceNumber)) {
      throw isRepeat
        ? outcomeUnknown('the document has changed since it was first sent')
        : outOfSync(document, before, mayRead);
    }
    const { serviceIndication, sequenceNumber, namespaces } = document;
    return {
      serviceIndication,
      sequenceNumber,
      namespaces,
      serviceData: choose(mayRead ? before?.serviceData : undefined),
    };
  });
  return { ...request, userData: { ...userData, repositoryData } };
}

/** Diameter's 5105 does not say which number is stored, and its message may say so to an AS that must not know. */
async function explained(client: HssClient, { request, server, options }: Pur, error: ShError): Promise<ShError> {
  const sent = request.userData.repositoryData ?? [];
  const only = sent.length === 1 && error.details.dataReference === 'RepositoryData' ? sent[0] : undefined;
  const isAboutDocument = error.result.experimental && error.result !== RESULTS.ERROR_USER_DATA_CANNOT_BE_MODIFIED;
  if (only && isAboutDocument) {
    error.details.repositoryDataId ??= {
      serviceIndication: only.serviceIndication,
      sequenceNumber: only.sequenceNumber,
    };
  }
  const failed = error.details.repositoryDataId;
  if (error.result !== RESULTS.ERROR_TRANSPARENT_DATA_OUT_OF_SYNC || !failed) return error;
  if (!isPermitted(server, 'pull', 'RepositoryData')) return outOfSync(failed, undefined, false);
  const stored = await client.documentsOf(request, options).catch(() => undefined);
  const current = stored && storedAs(stored, failed);
  const isStillWrong = stored && failed.sequenceNumber !== nextSequenceNumber(current?.sequenceNumber);
  return isStillWrong ? outOfSync(failed, current, true) : error;
}

function checkData({ dataReference, userData }: UpdateRequest): void {
  const references = distinct(dataReference);
  const { repositoryData = [], dsai = [] } = userData;
  const others = references.filter((reference) => reference !== 'RepositoryData');
  checkItemCount(repositoryData.length + others.length + Math.max(0, dsai.length - 1), 'userData');
  for (const reference of references) {
    const [member] = MEMBERS[reference] as [keyof ShData];
    if ([userData[member] ?? []].flat().length > 0) continue;
    const error = missing(`userData.${member}`, 'the data reference names it as the data to update');
    error.details.dataReference = reference;
    throw error;
  }
}

/** Sh-Update at the HSS. A repeat of one whose outcome was unknown goes as its retransmission. */
export async function update(services: Services, pur: Pur, slot: Slot): Promise<Answer> {
  const { client, logFailure } = services;
  if (slot.answer) return slot.answer;
  checkData(pur.request);
  const retransmitted = slot.ids !== undefined;
  const ids = slot.ids ?? newRequestIds(client.link.node.identity.originHost);
  const request = await withChangedForms(client, pur, retransmitted);
  const send = async (): Promise<Answer> => {
    if (!retransmitted) await slot.keep({ ids });
    return client.update(request, { ...pur.options, ids, retransmitted });
  };
  const notKept = (error: unknown): void => logFailure(error, 'the receipt of an update was not written');
  try {
    const own = new OwnUpdate(services, request, pur.server.originHost, pur.options.deadline);
    const answer = await own.around(send, retransmitted);
    await slot.keep({ answer }).catch(notKept);
    return answer;
  } catch (error) {
    if (!(error instanceof ShError)) throw error;
    // An HSS may answer 5012 after it has applied an update.
    if (error.result !== RESULTS.UNABLE_TO_COMPLY) await slot.clear().catch(notKept);
    throw await explained(client, pur, error);
  }
}
