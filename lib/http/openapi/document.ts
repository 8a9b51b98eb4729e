import * as z from 'zod';
import { VERSION } from '../../base/version.ts';
import type { WebhookPayload } from '../../notify/payload.ts';
import { notification } from '../answers.ts';
import type { Route } from '../route.ts';
import { NOTIFICATION, TIME } from './examples.ts';
import { asJson, header, operationOf } from './operation.ts';
import { componentSchemas, convert, type Json } from './schemas.ts';

const INTRODUCTION = `The HSS side of 3GPP Sh: application servers read, update and subscribe to subscriber data.

These schemas give the forms that answers have. A request may also give an enumeration as its number, or as its name in \
any case and without - and _; a number or a boolean in quotes; one value for a list; and, for an object with one \
required member, that member's value.`;

const TAGS: Record<string, string> = {
  Sh: 'What an application server calls.',
  Subscribers: 'Provisioning, and the events by which a lab plays the network.',
  'Service profiles': 'Filter criteria that subscribers share, and which ASs a SIP request would reach.',
  'Application servers': 'Who may call Sh, what for, and where notifications go.',
  CSCFs: 'The hosts of an IMS core that are served Cx.',
  Keys: "A lab's keys.",
  Lab: "The key's own lab: its settings, import, export and reset.",
  Snapshots: "A lab's data at one moment, to go back to.",
  Faults: 'Failures to inject, to see how an application server copes.',
  'Trace and deliveries': 'What was asked and answered, and what is still to be notified.',
  'Sh as an admin': 'The Sh routes in the name of any application server of the lab.',
  Labs: "The operator's routes, for all labs.",
  Jobs: 'Long work, which goes on after its request.',
  Bridge: 'What a Diameter bridge calls besides Sh.',
};

function webhook(type: WebhookPayload['type'], about: Json, data: object): Json {
  const payload = z.object({ type: z.literal(type), timestamp: z.string(), data: notification() });
  const parameters = [
    header('webhook-id', "The notification's id, the same on every attempt.", true),
    header('webhook-timestamp', 'When this attempt was made, in seconds since 1970.', true),
    header('webhook-signature', 'v1, and the HMAC-SHA256 of id.timestamp.body in base64, once for each secret.', true),
  ];
  const content = asJson(convert(payload, ['webhook']), { type, timestamp: TIME, data });
  const responses = {
    '2XX': { description: 'Delivered, unless the JSON body has another result, such as {"result": {"code": 5107}}.' },
    410: { description: 'Disables the webhook.' },
    default: { description: 'A notification is sent again later.' },
  };
  return { post: { ...about, security: [], parameters, requestBody: { required: true, content }, responses } };
}

function webhooks(): Json {
  const change = {
    operationId: 'pushNotification',
    summary: 'A change (PNR), signed as Standard Webhooks prescribes',
    description: "Posted to the AS's webhook at least once, and in order within its lane. Check the signature first.",
  };
  const trial = {
    operationId: 'testEvent',
    summary: 'A test event, signed in the same way',
    description: 'Posted once for each POST /v1/webhook/test, and never again.',
  };
  return {
    'sh.push-notification': webhook('sh.push-notification', change, NOTIFICATION),
    'sh.test': webhook('sh.test', trial, { ...NOTIFICATION, dataReferences: [], userData: {} }),
  };
}

export function openApiDocument(routes: Route[]): Json {
  const paths: Record<string, Json> = {};
  for (const route of routes) {
    paths[route.path] = { ...paths[route.path], [route.method.toLowerCase()]: operationOf(route) };
  }
  const key = { type: 'http', scheme: 'bearer', description: "A key, or an application server's OAuth 2.0 token." };
  return {
    openapi: '3.1.0',
    info: { title: 'sh-gateway', version: VERSION, description: INTRODUCTION },
    servers: [{ url: '/', description: 'The gateway that serves this document.' }],
    security: [{ key: [] }],
    tags: [...new Set(routes.map(({ tag }) => tag))].map((name) => ({ name, description: TAGS[name] })),
    paths,
    webhooks: webhooks(),
    components: { securitySchemes: { key }, schemas: componentSchemas() },
  };
}
