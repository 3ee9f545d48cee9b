// biome-ignore lint/suspicious/noExplicitAny: only `any` lets every function fit while its own types are kept
export type AnyFunction = (this: any, ...args: any[]) => any;

/** The functions that `reflect-metadata` adds to `Reflect`, if the application has loaded it. */
interface MetadataApi {
  getOwnMetadataKeys?(target: object): unknown[];
  getOwnMetadata(key: unknown, target: object): unknown;
  defineMetadata(key: unknown, value: unknown, target: object): void;
}

/** Gives a wrapper its original's name, length, properties and metadata. */
export function copyFunctionProperties(wrapper: AnyFunction, original: AnyFunction): void {
  // Some frameworks tell an async function or a generator by its constructor.
  Object.setPrototypeOf(wrapper, Object.getPrototypeOf(original));
  for (const key of Reflect.ownKeys(original)) {
    if (key === "arguments" || key === "caller") continue;
    Reflect.defineProperty(wrapper, key, Reflect.getOwnPropertyDescriptor(original, key) as PropertyDescriptor);
  }
  const metadata = Reflect as unknown as MetadataApi;
  for (const key of metadata.getOwnMetadataKeys?.(original) ?? []) {
    metadata.defineMetadata(key, metadata.getOwnMetadata(key, original), wrapper);
  }
}
