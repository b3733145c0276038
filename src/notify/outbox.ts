// Queues outgoing events in memory, and drops the oldest when a receiver falls too far behind.

/** Both limits apply to each receiver's queue. */
const MAX_QUEUED_DELIVERIES = 1000;
const MAX_QUEUED_CHARS = 32 * 1024 * 1024;

interface Delivery {
  /** The length of the payload, in characters. */
  size: number;
  /** Must never reject. */
  send(): Promise<unknown>;
}

interface Queue {
  deliveries: Delivery[];
  /** The total size of `deliveries`. */
  size: number;
  drained?: Promise<void>;
}

/** A single delivery is kept however large it is. */
function isOverLimit({ deliveries, size }: Queue): boolean {
  return deliveries.length > MAX_QUEUED_DELIVERIES || (size > MAX_QUEUED_CHARS && deliveries.length > 1);
}

/** Keeps one queue for each receiver, so that each gets its events in order and a slow receiver delays no other. */
export class Outbox {
  readonly #queues = new Map<string, Queue>();

  /** Returns whether an older delivery was dropped to make room. */
  enqueue(receiver: string, delivery: Delivery): boolean {
    const queue = this.#queues.get(receiver) ?? { deliveries: [], size: 0 };
    this.#queues.set(receiver, queue);
    queue.deliveries.push(delivery);
    queue.size += delivery.size;
    let hasDropped = false;
    while (isOverLimit(queue)) {
      const oldest = queue.deliveries.shift();
      queue.size -= oldest?.size ?? 0;
      hasDropped = true;
    }
    queue.drained ??= this.#drain(receiver, queue);
    return hasDropped;
  }

  get isEmpty(): boolean {
    return this.#queues.size === 0;
  }

  /** Resolves when the queues that exist now are empty. */
  async drained(): Promise<void> {
    await Promise.all([...this.#queues.values()].map(({ drained }) => drained));
  }

  async #drain(receiver: string, queue: Queue): Promise<void> {
    // Yield first, so that the reply which the event is about is sent before the event.
    await new Promise(setImmediate);
    for (let delivery = queue.deliveries.shift(); delivery; delivery = queue.deliveries.shift()) {
      queue.size -= delivery.size;
      await delivery.send();
    }
    this.#queues.delete(receiver);
  }
}
