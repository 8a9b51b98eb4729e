import * as z from 'zod';
import { Rejection } from '../base/rejection.ts';
import { DEFAULT_LAB, type Lab, type LabRecord } from '../lab/lab.ts';
import { type DiameterStatus, PortClaimed } from '../lab/ports.ts';
import type { Host } from './route.ts';

// The labs' Diameter ports, as the routes see them.

/** Another process on the same table may pick the same free port at the same moment. */
const PICKS = 5;

export const diameterStatus = () =>
  z.object({
    canOpenPorts: z.boolean().describe('If not, the command sh-gateway bridge serves Diameter for the lab.'),
    port: z.int().optional().describe("The lab's port, while the process that answers listens on it."),
    host: z.string().optional().describe('The address that it listens on.'),
    tls: z.boolean().optional().describe('Whether the port speaks TLS.'),
    peers: z.array(z.string()).describe('The Origin-Host of each connection to that port.'),
    problem: z.string().optional().describe("Why the lab's port is not open."),
  });

export function diameterOf({ diameter }: Host, { keyspace }: Lab): DiameterStatus {
  return diameter?.statusOf(keyspace) ?? { canOpenPorts: false, peers: [] };
}

/** The port of the lab `default` is a flag of the process, and so is not stored. */
export function withOwnPort({ diameter }: Host, record: LabRecord): LabRecord {
  return record.id === DEFAULT_LAB ? { ...record, diameterPort: diameter?.statusOf(DEFAULT_LAB).port } : record;
}

/**
 * Runs `store`, which gives a lab its port, while the port is held; then the port is open. So a port that cannot be had
 * fails before anything is stored. `wanted` is a request's `diameterPort`, and `keyspace` is absent for a new lab.
 */
export async function withDiameterPort<Outcome>(
  { diameter }: Host,
  wanted: number | null | undefined,
  keyspace: string | undefined,
  store: (port: number | null | undefined) => Promise<Outcome>,
): Promise<Outcome> {
  if (wanted === undefined) return store(undefined);
  if (keyspace === DEFAULT_LAB) {
    throw new Rejection('conflict', 'the port of the lab default is set when the gateway starts, by --diameter-port');
  }
  if (wanted === null) {
    const outcome = await store(null);
    if (keyspace) await diameter?.update(keyspace);
    return outcome;
  }
  if (!diameter) {
    throw new Rejection(
      'conflict',
      'this gateway cannot open a Diameter port: it runs on Lambda, or with --no-diameter. Leave diameterPort out, and ' +
        "run sh-gateway bridge --gateway URL --key KEY with the lab's bridge key",
    );
  }
  for (let pick = 1; ; pick++) {
    const held = await diameter.hold(wanted, keyspace);
    try {
      return await store(held.port);
    } catch (error) {
      if (!(error instanceof PortClaimed) || wanted !== 0 || pick === PICKS) throw error;
    } finally {
      await held.finish();
    }
  }
}
