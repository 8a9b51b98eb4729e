import {
  BatchGetItemCommand,
  type DynamoDBClient,
  GetItemCommand,
  QueryCommand,
  TransactGetItemsCommand,
} from '@aws-sdk/client-dynamodb';
import { chunks } from '../../base/lists.ts';
import { RESULTS } from '../../base/results.ts';
import { STALE, untilFresh } from '../../base/retry.ts';
import { serialise } from '../limits.ts';
import { type Conflict, type Item, type Key, nameOf, type Range, type Store, sizeOf, type Write } from '../store.ts';
import { type Attributes, itemIn, keyAttributes } from './attributes.ts';
import { transact, writeOne } from './commit.ts';
import { reasonsOf, withRetries } from './retry.ts';

const KEYS_PER_BATCH = 100;

function keyCondition(
  pk: string,
  prefix: string,
  before: string | undefined,
): { KeyConditionExpression: string; ExpressionAttributeValues: Attributes } {
  if (!prefix) return { KeyConditionExpression: 'pk = :pk', ExpressionAttributeValues: { ':pk': { S: pk } } };
  const sortKeys = before ? 'sk BETWEEN :prefix AND :before' : 'begins_with(sk, :prefix)';
  return {
    KeyConditionExpression: `pk = :pk AND ${sortKeys}`,
    ExpressionAttributeValues: {
      ':pk': { S: pk },
      ':prefix': { S: prefix },
      ...(before && { ':before': { S: before } }),
    },
  };
}

/** The store on one DynamoDB table. */
export class DynamoDbStore implements Store {
  readonly exclusive = false;
  format: number | undefined;

  constructor(
    private readonly client: DynamoDBClient,
    private readonly table: string,
  ) {}

  async get<Data>(key: Key): Promise<Item<Data> | undefined> {
    const input = { TableName: this.table, Key: keyAttributes(key), ConsistentRead: true };
    const { Item } = await withRetries(() => this.client.send(new GetItemCommand(input)));
    return Item && itemIn(Item);
  }

  async getMany<Data>(keys: Key[], snapshot = false): Promise<(Item<Data> | undefined)[]> {
    if (keys.length < 2) return keys[0] ? [await this.get(keys[0])] : [];
    if (!snapshot) return this.getEach(keys);
    const TransactItems = keys.map((key) => ({ Get: { TableName: this.table, Key: keyAttributes(key) } }));
    const reply = await withRetries(() =>
      this.client.send(new TransactGetItemsCommand({ TransactItems })).catch((error: Error) => {
        if (error.name === 'ValidationException' || reasonsOf(error).some(({ Code }) => Code === 'ValidationError')) {
          return undefined;
        }
        throw error;
      }),
    );
    if (!reply) return this.getUnchanged(keys);
    return keys.map((_, index) => reply.Responses?.[index]?.Item).map((image) => image && itemIn(image));
  }

  /** A snapshot of more than a transaction's 4 MB: items that are the same in two reads were all so in between. */
  private getUnchanged<Data>(keys: Key[]): Promise<(Item<Data> | undefined)[]> {
    let earlier: string | undefined;
    return untilFresh(async () => {
      const [before, items] = [earlier, await this.getEach<Data>(keys)];
      earlier = JSON.stringify(items.map((item) => [item?.tag, item?.generation, item?.version]));
      return earlier === before ? items : STALE;
    }, RESULTS.USER_DATA_NOT_AVAILABLE);
  }

  private async getEach<Data>(keys: Key[]): Promise<(Item<Data> | undefined)[]> {
    // A batch that names a key twice is refused.
    const distinct = [...new Map(keys.map((key) => [nameOf(key), key])).values()];
    const found = new Map<string, Item<Data>>();
    for (const batch of chunks(distinct, KEYS_PER_BATCH)) {
      for (const item of await this.batchGet<Data>(batch)) found.set(nameOf(item), item);
    }
    return keys.map((key) => found.get(nameOf(key)));
  }

  private batchGet<Data>(keys: Key[]): Promise<Item<Data>[]> {
    const found: Item<Data>[] = [];
    let Keys = keys.map(keyAttributes);
    return withRetries(async () => {
      const RequestItems = { [this.table]: { Keys, ConsistentRead: true } };
      const { Responses, UnprocessedKeys } = await this.client.send(new BatchGetItemCommand({ RequestItems }));
      found.push(...(Responses?.[this.table] ?? []).map((image) => itemIn<Data>(image)));
      // Keys that were left unread come inside a successful reply, and unread does not mean absent.
      Keys = UnprocessedKeys?.[this.table]?.Keys ?? [];
      if (Keys.length > 0) throw Object.assign(new Error('some keys were left unread'), { name: 'UnprocessedKeys' });
      return found;
    });
  }

  async query<Data>(pk: string, prefix: string, range: Range = {}): Promise<Item<Data>[]> {
    const { after, before, limit, bytes, eventual } = range;
    const found: Item<Data>[] = [];
    let size = 0;
    let ExclusiveStartKey: Attributes | undefined = after ? keyAttributes({ pk, sk: after }) : undefined;
    // A page stops at 1 MB and may even be empty, so only a missing LastEvaluatedKey ends the query.
    do {
      const input = {
        TableName: this.table,
        ...keyCondition(pk, prefix, before),
        ConsistentRead: !eventual,
        Limit: limit && limit - found.length,
        ExclusiveStartKey,
      };
      const page = await withRetries(() => this.client.send(new QueryCommand(input)));
      // BETWEEN includes its upper bound.
      const items = (page.Items ?? []).map((image) => itemIn<Data>(image)).filter(({ sk }) => sk !== before);
      found.push(...items);
      if (bytes) for (const item of items) size += sizeOf(item);
      ExclusiveStartKey = page.LastEvaluatedKey;
    } while (ExclusiveStartKey && found.length < (limit ?? Infinity) && size < (bytes ?? Infinity));
    return found;
  }

  /** A transaction costs twice as much as plain writes, so only a change to several items is one. */
  async commit(writes: Write[]): Promise<Conflict[]> {
    const json = serialise(writes);
    const [write] = writes;
    if (!write) return [];
    if (writes.length > 1 || 'check' in write) return transact(this.client, this.table, writes, json);
    return writeOne(this.client, this.table, write, json[0]);
  }

  async close(): Promise<void> {
    this.client.destroy();
  }
}
