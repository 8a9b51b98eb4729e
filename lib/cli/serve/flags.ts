import type { PortRange } from '../../server/held-ports.ts';
import type { DiameterFlags } from '../diameter-flags.ts';
import type { UpstreamFlags } from '../upstream-flags.ts';

export type ServeFlags = DiameterFlags &
  UpstreamFlags & {
    host: string;
    port: number;
    data: string;
    acceptDataLoss?: boolean;
    dynamodbEndpoint?: string;
    table?: string;
    lab?: string;
    allowWebhooksTo?: string[];
    logRequests?: boolean;
    diameter: boolean;
    diameterLabPorts?: PortRange;
  };
