import type { FeedEvents } from "../../live/feed.ts";
import { Store } from "./store.ts";

type Handlers = { [Name in keyof FeedEvents]: (data: FeedEvents[Name]) => void };

/** Fills a store from the data in the page or, if there is none, from the server. A reset brings a new store. */
export function connect(onChange: (store: Store) => void): void {
  const inlined = document.querySelectorAll<HTMLElement>("script[data-event]");
  const source = inlined.length === 0 ? new EventSource("events?batched") : undefined;
  let store = new Store({ title: "" });
  const disconnect = () => {
    store.isConnected = false;
    onChange(store);
  };
  const handlers: Handlers = {
    reset(data) {
      store = new Store(data);
      onChange(store);
    },
    spans(batch) {
      store.addSpans(batch);
      onChange(store);
    },
    samples(batch) {
      store.addSamples(batch);
      onChange(store);
    },
    waits(batch) {
      store.addWaits(batch);
      onChange(store);
    },
    status(status) {
      if (store.setStatus(status)) onChange(store);
    },
    done() {
      source?.close();
      if (store.isRunning) disconnect();
    },
  };
  const dispatch = (name: string, json: string) => handlers[name as keyof Handlers](JSON.parse(json));

  for (const { dataset, textContent } of inlined) dispatch(dataset.event as string, textContent);
  for (const name of Object.keys(handlers)) source?.addEventListener(name, ({ data }) => dispatch(name, data));
  source?.addEventListener("message", ({ data }) => {
    for (const line of data.split("\n")) store.addLine(line);
    onChange(store);
  });
  // The browser reconnects by itself, with the last event's id.
  source?.addEventListener("error", disconnect);
}
