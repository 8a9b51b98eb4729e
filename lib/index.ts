import type { GatewayOptions, StartedGateway } from './server/start.ts';

export { type ErrorDetails, RESULTS, type Result, ShError } from './base/results.ts';
export type {
  ApplicationServerInput,
  FaultInput,
  NetworkEventInput,
  Page,
  Paging,
  ServiceProfileInput,
  SubscriberInput,
} from './client/admin.ts';
export { type ClientOptions, ShClient } from './client/client.ts';
export type { Conditions, Tagged } from './client/conditional.ts';
export type { Content, DocumentName, Modification, ModifyOptions } from './client/modify.ts';
export type { Loose } from './client/procedures.ts';
export { type ClientCredentials, clientCredentials, type TokenProvider } from './client/tokens.ts';
export { ProblemError, type RequestOptions, UnreachableError } from './client/transport.ts';
export { verifyWebhook, type WebhookHeaders } from './client/verify.ts';
export type { Watch, WatchFailure, WatchOptions } from './client/watch.ts';
export type { WebhookPayload } from './notify/payload.ts';
export type { WebhookStatus, WebhookTest } from './notify/webhook/status.ts';
export type { LabFile } from './provision/lab-file.ts';
export type { Answer, Caller, Gateway, Notification, NotificationAnswer, ReceiveOptions } from './sh/gateway.ts';
export type { PullRequest, SubscribeRequest, UpdateRequest } from './sh/requests.ts';
export type { RepositoryData, ServiceObject, ShData } from './sh/sh-data.ts';
export type { Evaluation } from './subscriber/criteria/evaluate.ts';
export type { FilterCriteria, ServiceProfile } from './subscriber/profile.ts';
export type { DataReferenceName } from './subscriber/vocabulary.ts';
export type { GatewayOptions, StartedGateway };

/** Starts a whole gateway in this process, for an AS's own test suite. A program that is only a client never loads it. */
export async function startGateway(options?: GatewayOptions): Promise<StartedGateway> {
  return (await import('./server/start.ts')).startGateway(options);
}
