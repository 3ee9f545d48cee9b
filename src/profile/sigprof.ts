type Listener = (event: string | symbol, ...rest: unknown[]) => void;

/** Node installs and removes the handler of a signal from these listeners on `process`. */
const NODE_LISTENERS = { newListener: "startListeningIfSignal", removeListener: "stopListeningIfSignal" };

/**
 * V8 takes its samples in a handler for SIGPROF. A listener for that signal would replace the handler: it would be
 * called for every sample, and once it was removed, the next sample would kill the process. So until the returned
 * function is called, such listeners can be added and removed, but Node does not act on it.
 */
export function reserveSigprof(): () => void {
  const emitter: NodeJS.EventEmitter = process;
  const releases = Object.entries(NODE_LISTENERS).map(([event, name]) => {
    const original = emitter.listeners(event).find((listener) => listener.name === name) as Listener | undefined;
    if (original === undefined) return () => {};
    const filtered: Listener = (type, ...rest) => type === "SIGPROF" || original(type, ...rest);
    emitter.off(event, original).prependListener(event, filtered);
    return () => {
      emitter.off(event, filtered).prependListener(event, original);
      // Node catches up with what changed meanwhile.
      if (event === "removeListener" || emitter.listenerCount("SIGPROF") > 0) original("SIGPROF");
    };
  });
  return () => {
    for (const release of releases) release();
  };
}
