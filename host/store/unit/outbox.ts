/* The outbox holds a queue for each topic. A message that the broker refused waits under `refused/<topic>`. */
import type { Store } from '../store.js';

const ASIDE = 'refused/';
/** Begins the queues of a unit that had this folder before. They sort after every topic, and are never sent. */
export const FOREIGN = '~';

export interface OutboxRow {
  readonly seq: number;
  readonly topic: string;
  readonly payload: string;
}

export const isAside = (queue: string): boolean => queue.startsWith(ASIDE);
export const topicOf = (queue: string): string => (isAside(queue) ? queue.slice(ASIDE.length) : queue);

/** Those that hold anything. It hops along the index, however long they are. */
export function outboxQueues(store: Store): string[] {
  const next = store.sql<{ topic: string | null }>(
    'SELECT min(topic) AS topic FROM unit_outbox WHERE topic > ? AND topic < ?',
  );
  const queues: string[] = [];
  for (let queue = next.get('', FOREIGN)!.topic; queue !== null; queue = next.get(queue, FOREIGN)!.topic)
    queues.push(queue);
  return queues;
}

export function outboxAfter(store: Store, queue: string, seq: number, limit: number): OutboxRow[] {
  return store
    .sql<OutboxRow>('SELECT seq, ? AS topic, payload FROM unit_outbox WHERE topic = ? AND seq > ? ORDER BY seq LIMIT ?')
    .all(topicOf(queue), queue, seq, limit);
}

export function queueLength(store: Store, queue: string, afterSeq: number): number {
  return store
    .sql<{ n: number }>('SELECT count(*) AS n FROM unit_outbox WHERE topic = ? AND seq > ?')
    .get(queue, afterSeq)!.n;
}

export function dropDelivered(store: Store, queue: string, seq: number): void {
  store.sql('DELETE FROM unit_outbox WHERE topic = ? AND seq <= ?').run(queue, seq);
}

/** Call it in a transaction. */
export function setMessageAside(store: Store, { seq, topic, payload }: OutboxRow): void {
  if (store.sql('DELETE FROM unit_outbox WHERE seq = ?').run(seq).changes === 0) return;
  store.sql('INSERT INTO unit_outbox VALUES (NULL, ?, ?)').run(ASIDE + topic, payload);
}
