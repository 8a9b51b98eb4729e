import type { HonoRequest } from 'hono';
import { invalid, missing } from '../base/results.ts';
import { yieldIfBusy } from '../base/scheduling/time-slice.ts';
import { validate } from '../base/schema.ts';
import type { FormChooser, UpdateRequest } from '../sh/requests.ts';
import { type RepositoryData, type ShData, shData } from '../sh/sh-data.ts';
import { readShData } from '../xml/read.ts';
import { checkServiceData, formsIn } from '../xml/service-data.ts';
import { charsetOf, readBytes, readJson } from './body.ts';

export type UpdateBody = Pick<UpdateRequest, 'userData' | 'chooseForm'>;

/** One document with `serviceData` alone, or with its forms as sent and the way to choose among them. */
async function checkDocument(sent: RepositoryData, field: string): Promise<[RepositoryData, FormChooser?]> {
  if (formsIn(sent).length < 2) return [checkServiceData(sent, field)];
  const { agreedXml, changedXml, checkForms } = await import('../xml/changed-form.ts');
  const forms = checkForms(sent, field);
  const serviceData = agreedXml(forms);
  if (serviceData === undefined) return [sent, (stored) => changedXml(forms, stored, field)];
  return [checkServiceData({ ...sent, serviceData, serviceJson: undefined, serviceObject: undefined }, field)];
}

async function checkDocuments(data: ShData): Promise<UpdateBody> {
  if (!data.repositoryData) return { userData: data };
  const repositoryData: RepositoryData[] = [];
  const choosers: (FormChooser | undefined)[] = [];
  for (const [index, sent] of data.repositoryData.entries()) {
    if (index > 0) await yieldIfBusy();
    const [document, chooser] = await checkDocument(sent, `userData.repositoryData[${index}]`);
    repositoryData.push(document);
    choosers.push(chooser);
  }
  const userData = { ...data, repositoryData };
  return choosers.some(Boolean) ? { userData, chooseForm: (index) => choosers[index] } : { userData };
}

export async function userDataInJson(json: unknown): Promise<UpdateBody> {
  if (typeof json === 'object' && json !== null && 'userData' in json) {
    throw invalid('userData', 'is the body itself; send what is inside this member');
  }
  return checkDocuments(validate(shData, json, 'userData'));
}

/** User-Data, as JSON or as Sh-Data XML. */
export async function readUserData(request: HonoRequest): Promise<UpdateBody> {
  if (/^[^;]*[/+]xml\s*(;|$)/i.test(request.header('content-type') ?? '')) {
    const bytes = await readBytes(request);
    if (bytes.length === 0) throw missing('userData', 'the body carries it');
    return { userData: readShData(bytes, charsetOf(request)) };
  }
  const json = await readJson(request);
  if (json === undefined) throw missing('userData', 'the body carries it');
  return userDataInJson(json);
}
