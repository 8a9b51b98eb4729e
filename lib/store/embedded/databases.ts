import type { Database, RootDatabase } from 'lmdb';
import { SHARDS } from '../keys.ts';

// Which of LMDB's databases holds an item, and under which key. This is part of the storage format.
//
// LMDB fills a page only with keys that arrive at the end of a database, and leaves it half empty otherwise. Numbers,
// IMSIs and ids mostly ascend through an import, so each such series has a database to itself. That halves the store.

const IDENTITY_SERIES = ['sip', 'tel', 'msisdn', 'imsi', 'private'].map((kind) => `identity#${kind}:`);
const shardsOf = (kind: string): string[] => Array.from({ length: SHARDS }, (_, shard) => `${kind}#${shard}`);
const SERIES = [...IDENTITY_SERIES, ...shardsOf('subscriber'), ...shardsOf('document')];

/** Holds what is of no series, and everything in a store that was created in format 1. */
const REST = 'items';
export const DATABASE_COUNT = SERIES.length + 1;

/** Buffer's own methods, which also work on the plain byte arrays that the library may pass. */
const { utf8Write, utf8Slice } = Buffer.prototype;

/** Keys as UTF-8, which gives DynamoDB's order. */
const ENCODINGS = {
  encoding: 'string',
  keyEncoder: {
    writeKey: (key: string, target: Uint8Array, start: number): number => start + utf8Write.call(target, key, start),
    readKey: (source: Uint8Array, start: number, end: number): string => utf8Slice.call(source, start, end),
  },
} as const;

/** What most subscribers hold, for LZ4 to refer to. Stored values cannot be read with any other. */
const SUBSCRIBER_DICTIONARY =
  '"initialFilterCriteria":[{"priority":0,"triggerPoint":{"conditionTypeCnf":false,"spt":[{"group":[0],"method":"' +
  'INVITE"}]},"applicationServer":{"serverName":"sip:"registrations":[{"identity":"sip:","registered":["scscfName":' +
  '"aliasGroup":"implicitSet":"barred":true,@ims.mnc001.mcc001.3gppnetwork.org",null,1,null,{"profile":{"id":"",' +
  '"privateIdentities":[{"id":"","imsi":"00101","msisdn":""}],"publicIdentities":[{"uri":"sip:"},{"uri":"tel:+"}]},' +
  '"state":{},"tenures":{"sip:":{"id":"","repository":""},"tel:+"},"msisdn:"}}}]        ';

export interface Place {
  database: Database<string, string>;
  key: string;
}

/** What follows the keyspace in a partition key: up to the identity's kind, or else all of it. */
function seriesOf(name: string, start: number): string {
  const end = name.indexOf('\t');
  const colon = name.indexOf(':', start);
  return name.slice(start, colon >= 0 && colon < end ? colon + 1 : end);
}

export class Databases {
  private readonly series = new Map<string, Database<string, string>>();
  private readonly rest: Database<string, string>;

  /** A new store gets all its databases at once. One from before keeps those that it has. */
  constructor(root: RootDatabase) {
    // Subscribers halve. The other items are mostly random ids, and are read by every request.
    const compression = { threshold: 0, dictionary: Buffer.from(SUBSCRIBER_DICTIONARY) };
    const open = (name: string, create: boolean): Database<string, string> => {
      const options = { ...ENCODINGS, create, compression: name.startsWith('subscriber#') && compression };
      return root.openDB(name, options);
    };
    this.rest = root.transactionSync(() => {
      const isNew = !open(REST, false);
      for (const name of SERIES) {
        const database = open(name, isNew);
        if (database) this.series.set(name, database);
      }
      return open(REST, isNew);
    });
  }

  /** The key is the item's name, less the series that the database stands for. */
  placeOf(name: string): Place {
    const start = name.indexOf('#') + 1;
    const series = seriesOf(name, start);
    const database = this.series.get(series);
    if (!database) return { database: this.rest, key: name };
    return { database, key: name.slice(0, start) + name.slice(start + series.length) };
  }
}
