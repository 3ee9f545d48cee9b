import type { Session } from "../block/block.ts";
import { subscribeAll } from "./channels.ts";
import { HttpClientRequests } from "./http-client.ts";
import { OutgoingRequests } from "./outgoing.ts";
import type { Propagate } from "./propagation.ts";
import { ServedRequests } from "./server.ts";
import { undiciSubscribers } from "./undici.ts";

/** Makes a block of each HTTP request that this thread serves or sends. Returns the function that stops this. */
export function watchRequests(session: Session, propagate: Propagate = false): () => void {
  const outgoing = new OutgoingRequests(session, propagate);
  const httpClient = new HttpClientRequests(outgoing);
  const unsubscribe = subscribeAll({
    ...new ServedRequests(session).subscribers,
    ...httpClient.subscribers,
    ...undiciSubscribers(outgoing),
  });
  const stopInjecting = propagate === false ? undefined : httpClient.injectHeaders();
  return () => {
    unsubscribe();
    stopInjecting?.();
  };
}
