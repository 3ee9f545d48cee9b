import { type Channel, channel } from "node:diagnostics_channel";
import { guarded } from "../guard.ts";

/** A subscriber for each `diagnostics_channel`, by the channel's name. */
export type Subscribers = Record<string, (message: never) => void>;

type Listener = (message: unknown) => void;

/** All our listeners. The map also holds their channels, which Node may otherwise collect. */
const listeners = new Map<Listener, Channel>();
const resolved = Promise.resolve();

export function guardedListener<Args extends unknown[]>(listener: (...args: Args) => void): (...args: Args) => void {
  return guarded("Recording a request", listener);
}

/** Returns the function that unsubscribes. */
export function subscribeAll(subscribers: Subscribers): () => void {
  const added = Object.entries(subscribers).map(([name, subscriber]) => {
    const listener = guardedListener(subscriber as Listener);
    listeners.set(listener, channel(name));
    channel(name).subscribe(listener);
    return listener;
  });
  return () => {
    for (const listener of added) {
      listeners.get(listener)?.unsubscribe(listener);
      listeners.delete(listener);
    }
  };
}

export function hasForeignSubscriber(target: Channel): boolean {
  return subscribersOf(target).some((listener) => !listeners.has(listener));
}

/**
 * For a subscriber that must see what the others do with a message. If one of them is still to run, the callback is
 * deferred to a microtask, and our listeners move to the end so that later messages need no delay.
 */
export function afterForeignSubscribers(target: Channel, callback: () => void): void {
  const subscribers = subscribersOf(target);
  const first = subscribers.findIndex((listener) => listeners.has(listener));
  if (subscribers.every((listener, index) => index < first || listeners.has(listener))) {
    callback();
    return;
  }
  resolved.then(
    guardedListener(() => {
      for (const listener of subscribersOf(target).filter((candidate) => listeners.has(candidate))) {
        target.unsubscribe(listener);
        target.subscribe(listener);
      }
      callback();
    }),
  );
}

/** The public API tells only whether there are any. */
function subscribersOf(target: Channel): readonly Listener[] {
  return (target as { _subscribers?: Listener[] })._subscribers ?? [];
}
