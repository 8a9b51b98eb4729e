import type * as z from 'zod';
import { RESULTS, ShError } from '../../base/results.ts';
import { queryString } from '../../client/transport.ts';
import { queryReader, withoutNeedless } from '../../http/query.ts';
import { userDataInJson } from '../../http/user-data.ts';
import type { Answer } from '../../sh/gateway.ts';
import { pullRequest, subscribeRequest, updateParameters, viewOf } from '../../sh/requests.ts';
import type { OnNotification } from '../../upstream/client/application.ts';
import { HssClient } from '../../upstream/client/client.ts';
import type { UpstreamOptions } from '../../upstream/client/options.ts';
import { withChangedForms } from '../../upstream/update.ts';
import { readShData } from '../../xml/read.ts';
import { withServiceJson, withServiceObject } from '../../xml/service-data.ts';
import { writeShData } from '../../xml/write.ts';
import type { Procedure, Query, Target, UserData } from './target.ts';

/** 5107 would end the subscriptions of whoever else has this Origin-Host, and 2001 would lose its notification. */
const notListening: OnNotification = async () => {
  throw new ShError(RESULTS.TOO_BUSY, 'this client takes no notifications; send it again later');
};

/** By the same rules as the HTTP API. */
function checked<Schema extends z.ZodObject>(schema: Schema, command: 'UDR' | 'PUR' | 'SNR', query: Query) {
  return queryReader(schema, withoutNeedless(command))(queryString(query));
}

/** The Origin-Host's own domain, or for a name without one, the HSS's realm. */
function realmOf({ originHost, realm }: UpstreamOptions): string {
  return /\.(.+)/.exec(originHost)?.[1] ?? realm;
}

/** Sh over Diameter, straight to an HSS. It connects when a request has passed its checks. */
export class HssTarget implements Target {
  readonly #client: HssClient;
  #opening: Promise<void> | undefined;

  constructor(
    private readonly options: UpstreamOptions,
    onNotification: OnNotification = notListening,
  ) {
    this.#client = new HssClient({ ...options, originRealm: options.originRealm ?? realmOf(options), onNotification });
  }

  async ask(procedure: Procedure, query: Query): Promise<Answer> {
    return this.#ask(procedure, query, false);
  }

  async askForXml(procedure: Procedure, query: Query): Promise<string | undefined> {
    const { xml, userData } = await this.#ask(procedure, query, true);
    return xml ? Buffer.from(xml).toString() : userData && writeShData(userData);
  }

  async update(query: Query, { type, text }: UserData): Promise<Answer> {
    const body = type === 'xml' ? { userData: readShData(text) } : await userDataInJson(JSON.parse(text));
    const request = { ...checked(updateParameters, 'PUR', query), ...body };
    const client = await this.#connected();
    const server = { originHost: this.options.originHost, permissions: 'all' as const, grants: {} };
    const options = { drmp: request.drmp, deadline: client.deadline() };
    return client.update(await withChangedForms(client, { request, server, options }, false), options);
  }

  /** Says goodbye with a DPR. */
  close(): Promise<void> {
    return this.#client.close();
  }

  async #ask(procedure: Procedure, query: Query, wantsXml: boolean): Promise<Answer> {
    const request = procedure === 'pull' ? checked(pullRequest, 'UDR', query) : checked(subscribeRequest, 'SNR', query);
    const client = await this.#connected();
    const answer = await client[procedure](request, { drmp: request.drmp, wantsXml });
    if (wantsXml || !answer.userData?.repositoryData) return answer;
    const userData = withServiceJson(answer.userData);
    const view = viewOf(request);
    return { ...answer, userData: view ? await withServiceObject(userData, view) : userData };
  }

  async #connected(): Promise<HssClient> {
    const client = this.#client;
    this.#opening ??= client.open();
    await this.#opening;
    if (client.isReachable) return client;
    const causes = client.link.node.diallers.map(
      ({ target, failure = 'no answer in time' }) => `${target.host}:${target.port}: ${failure}`,
    );
    throw new ShError(RESULTS.UNABLE_TO_DELIVER, `no connection to the HSS could be opened: ${causes.join('; ')}`);
  }
}
