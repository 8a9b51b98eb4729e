import { newId } from '../base/ids.ts';
import { RESULTS, ShError } from '../base/results.ts';
import { jitter } from '../base/retry.ts';
import type { CxAnswer, CxGateway, CxNotification, PushAnswer, PushCommand } from '../cx/gateway.ts';
import type {
  LocationInfoRequest,
  MultimediaAuthRequest,
  ServerAssignmentRequest,
  UserAuthorizationRequest,
} from '../cx/requests.ts';
import type { WebhookStatus, WebhookTest } from '../notify/webhook/status.ts';
import type {
  Answer,
  BridgeGateway,
  BridgeSettings,
  Caller,
  CapturedMessage,
  Notification,
  NotificationAnswer,
  ReceiveOptions,
  RefusedRequest,
} from '../sh/gateway.ts';
import type { PullRequest, SubscribeRequest, UpdateRequest } from '../sh/requests.ts';
import { AdminRoutes } from './admin.ts';
import { type DocumentName, type Modification, type ModifyOptions, modifyDocument } from './modify.ts';
import { type Loose, withRepeatHeaders } from './procedures.ts';
import type { TokenProvider } from './tokens.ts';
import { exchange, isKeyRefused, queryString, type RequestOptions, UnreachableError } from './transport.ts';
import { Watch, type WatchOptions } from './watch.ts';

/** A Diameter AS commonly waits 10 s, and must hear of a failure before that. */
const BRIDGE_TIMEOUT = 8000;
const CAPTURE_CHARACTERS = 900_000;

interface Fetched<Sent> {
  notifications: Sent[];
  askAgain?: true;
}

export interface ClientOptions {
  /** The gateway's address, such as `http://127.0.0.1:8080`. */
  url: string;
  /** A key of the gateway. Give this or `token`. */
  key?: string | undefined;
  /** An OAuth 2.0 access token, or a function that gives one, such as `clientCredentials(…)`. */
  token?: string | TokenProvider | undefined;
  /** With the operator's key or a token: the id of the lab to act in. By default `default`. */
  lab?: string | undefined;
  /** With a bridge key, or the operator's and `lab`: the AS in whose name to call. */
  originHost?: string | undefined;
  /** For each request. By default 30 s. */
  timeoutMs?: number | undefined;
}

function checkBearer(bearer: unknown, name: 'key' | 'token'): string {
  if (typeof bearer === 'string' && /^[!-~]+$/.test(bearer)) return bearer;
  throw new TypeError(`the ${name} is empty, or holds a space or a character that is not ASCII`);
}

/**
 * Sh over HTTP. Every failure is thrown as a `ShError` with its result.
 *
 * @example
 * const client = new ShClient({ url: 'http://127.0.0.1:8080', key });
 * const { userData } = await client.pull({ identity: 'tel:+15550100001', dataReference: 'IMSUserState' });
 */
export class ShClient extends AdminRoutes implements BridgeGateway, CxGateway {
  readonly url: string;
  readonly #options: ClientOptions;

  constructor(options: ClientOptions) {
    super();
    if (!/^https?:\/\/[^/]/i.test(options.url) || !URL.canParse(options.url)) {
      throw new TypeError(`${JSON.stringify(options.url)} is no gateway address; write it like http://127.0.0.1:8080`);
    }
    const { key, token } = options;
    if (key !== undefined && token !== undefined) throw new TypeError('give a key or a token, not both');
    if (token === undefined) checkBearer(key, 'key');
    else if (typeof token !== 'function') checkBearer(token, 'token');
    this.url = options.url.replace(/\/+$/, '');
    this.#options = { ...options, url: this.url };
  }

  /** Any route of the API, with JSON in and out. */
  override async request<Value = unknown>(method: string, path: string, options: RequestOptions = {}): Promise<Value> {
    const read = async (response: Response): Promise<Value> =>
      (response.status === 204 ? undefined : await response.json()) as Value;
    return exchange({ url: this.url, key: await this.#bearer() }, method, path, this.#withDefaults(options), read);
  }

  /** The same, for an answer whose headers or bytes matter. */
  override async fetch(method: string, path: string, options: RequestOptions = {}): Promise<Response> {
    const read = async (response: Response): Promise<Response> =>
      new Response(response.status === 204 ? null : await response.arrayBuffer(), response);
    return exchange({ url: this.url, key: await this.#bearer() }, method, path, this.#withDefaults(options), read);
  }

  /** UDR. */
  pull(request: Loose<PullRequest>, caller?: Caller): Promise<Answer> {
    return this.#sh('GET', '/v1/user-data', { query: request }, caller);
  }

  /** PUR. It carries an Idempotency-Key, so if the connection breaks it is sent once more and applied only once. */
  async update(request: Loose<UpdateRequest>, caller?: Caller): Promise<Answer> {
    const { userData: body, idempotencyKey = newId(), ...rest } = request;
    const { query, headers } = withRepeatHeaders({ ...rest, idempotencyKey });
    const send = (): Promise<Answer> => this.#sh('PATCH', '/v1/user-data', { query, body, headers }, caller);
    try {
      return await send();
    } catch (error) {
      if (!(error instanceof UnreachableError) || caller?.diameter) throw error;
      await jitter(6);
      return send();
    }
  }

  /** SNR. */
  subscribe(request: Loose<SubscribeRequest>, caller?: Caller): Promise<Answer> {
    return this.#sh('PUT', '/v1/subscriptions', withRepeatHeaders(request), caller);
  }

  unsubscribe(request: Loose<SubscribeRequest>, caller?: Caller): Promise<Answer> {
    return this.#sh('DELETE', '/v1/subscriptions', withRepeatHeaders(request), caller);
  }

  /** Fetches notifications, for an AS without a webhook. Answer each, or it comes again. */
  receive(options: ReceiveOptions = {}, caller?: Caller): Promise<Notification[]> {
    return this.#fetchDue('/v1/notifications', options, caller);
  }

  /** PNA. */
  async answer(id: string, result: NotificationAnswer = RESULTS.SUCCESS, caller?: Caller): Promise<void> {
    const body = { result: { code: result.code, experimental: result.experimental } };
    await this.#sh('POST', `/v1/notifications/${encodeURIComponent(id)}/answer`, { body }, caller);
  }

  /** How this AS's webhook is doing: its state, what waits for it, and its last success and failure. */
  webhookStatus(): Promise<WebhookStatus> {
    return this.request('GET', '/v1/webhook');
  }

  /** Has one signed event of type `sh.test` sent to this AS's webhook now, and says how that went. */
  testWebhook(): Promise<WebhookTest> {
    return this.request('POST', '/v1/webhook/test');
  }

  /** Reads a document, changes it and writes it back; on 5105, all over again. Gives what was stored. */
  modify(name: DocumentName, change: Modification, options?: ModifyOptions): ReturnType<typeof modifyDocument> {
    return modifyDocument(this, name, change, options);
  }

  /** Subscribes to some data of one identity, reads it, and keeps a local view of it current. */
  watch(options: WatchOptions): Promise<Watch> {
    return Watch.start(this, options);
  }

  bridgeSettings(): Promise<BridgeSettings> {
    return this.request('GET', '/v1/bridge/settings', { timeoutMs: BRIDGE_TIMEOUT });
  }

  async capture(messages: CapturedMessage[]): Promise<void> {
    const rest = messages.map((message) => ({ ...message, bytes: message.bytes.slice(0, CAPTURE_CHARACTERS / 2) }));
    while (rest.length > 0) {
      let characters = 0;
      const over = rest.findIndex(({ bytes }) => {
        characters += bytes.length + 500;
        return characters > CAPTURE_CHARACTERS;
      });
      await this.request('POST', '/v1/bridge/capture', { body: rest.splice(0, over < 0 ? rest.length : over) });
    }
  }

  traceRefusals(refusals: RefusedRequest[]): Promise<void> {
    return this.request('POST', '/v1/bridge/refusals', { body: refusals });
  }

  /** UAR. This and the other calls of Cx need a bridge key, and name the CSCF in `caller` or in `originHost`. */
  userAuthorization(request: UserAuthorizationRequest, caller?: Caller): Promise<CxAnswer> {
    return this.#sh('POST', '/v1/bridge/cx/user-authorization', { body: request }, caller);
  }

  /** SAR. */
  serverAssignment(request: ServerAssignmentRequest, caller?: Caller): Promise<CxAnswer> {
    return this.#sh('POST', '/v1/bridge/cx/server-assignment', { body: request }, caller);
  }

  /** LIR. */
  locationInfo(request: LocationInfoRequest, caller?: Caller): Promise<CxAnswer> {
    return this.#sh('POST', '/v1/bridge/cx/location-info', { body: request }, caller);
  }

  /** MAR. */
  multimediaAuth(request: MultimediaAuthRequest, caller?: Caller): Promise<CxAnswer> {
    return this.#sh('POST', '/v1/bridge/cx/multimedia-auth', { body: request }, caller);
  }

  /** Fetches an S-CSCF's RTRs or PPRs. Answer each, or it comes again. */
  receivePushes(command: PushCommand, options: ReceiveOptions = {}, caller?: Caller): Promise<CxNotification[]> {
    return this.#fetchDue(`/v1/bridge/cx/pushes/${command}`, options, caller);
  }

  /** RTA or PPA. */
  async answerPush(command: PushCommand, id: string, answer: PushAnswer, caller?: Caller): Promise<void> {
    const { code, experimental, emergencyIdentities } = answer;
    const body = { result: { code, experimental }, emergencyIdentities };
    await this.#sh('POST', `/v1/bridge/cx/pushes/${command}/${encodeURIComponent(id)}/answer`, { body }, caller);
  }

  async #fetchDue<Sent>(path: string, { wait = 0, limit, signal }: ReceiveOptions, caller?: Caller): Promise<Sent[]> {
    const deadline = performance.now() + wait * 1000;
    // On Lambda a poll cannot see that its caller has gone. Asking again shows that it has not.
    const headers = { Prefer: 'ask-again' };
    try {
      for (let left = wait; ; ) {
        const options = { query: { wait: left, limit }, headers, signal, timeoutMs: left * 1000 + BRIDGE_TIMEOUT };
        const { notifications, askAgain } = await this.#sh<Fetched<Sent>>('GET', path, options, caller);
        left = Math.round(deadline - performance.now()) / 1000;
        if (!askAgain || left <= 0) return notifications;
      }
    } catch (error) {
      if (signal?.aborted) return [];
      throw error;
    }
  }

  async #bearer(): Promise<string> {
    const { key, token } = this.#options;
    if (typeof token !== 'function') return (token ?? key) as string;
    try {
      return checkBearer(await token(), 'token');
    } catch (cause) {
      const why = cause instanceof Error ? cause.message : String(cause);
      throw new ShError(RESULTS.UNABLE_TO_COMPLY, `there is no token to send: ${why}`, {}, { cause });
    }
  }

  #withDefaults({ timeoutMs = this.#options.timeoutMs, headers, ...rest }: RequestOptions): RequestOptions {
    const { lab } = this.#options;
    const originHost = headers?.['Sh-Origin-Host'] ?? this.#options.originHost;
    return { ...rest, timeoutMs, headers: { 'Sh-Lab': lab || undefined, ...headers, 'Sh-Origin-Host': originHost } };
  }

  async #sh<Value>(method: string, path: string, options: RequestOptions, caller: Caller | undefined): Promise<Value> {
    const diameter = caller?.diameter;
    const headers = {
      ...options.headers,
      'Sh-Origin-Host': caller?.originHost,
      // Headers and not parameters, which an older gateway would refuse.
      'Sh-Priority': caller?.priority?.toString(),
      'Sh-Overload-Control': caller?.overloadControl ? 'loss' : undefined,
      'Sh-Diameter-Tolerated': caller?.tolerated && queryString({ note: caller.tolerated }).slice(1),
      'Sh-Diameter-Origin': diameter && queryString(diameter).slice(1),
    };
    try {
      return await this.request(method, path, { ...(diameter && { timeoutMs: BRIDGE_TIMEOUT }), ...options, headers });
    } catch (error) {
      // That the bridge's own key is refused is no fault of the AS behind it.
      if (diameter && isKeyRefused(error))
        throw new ShError(RESULTS.UNABLE_TO_COMPLY, `the gateway refuses the bridge: ${error.message}`);
      throw error;
    }
  }
}
