import { ATTRIBUTE } from "../../model/attribute-names.ts";
import type { Session } from "../block.ts";
import { type BlockSpec, blockSpec } from "../spec.ts";
import { runBlock } from "./callback.ts";
import { decorate, type FunctionTimer, timeFunction } from "./decorator.ts";
import { type AnyFunction, copyFunctionProperties } from "./function-properties.ts";

export function wrapIn(session: Session, group: string | undefined, fn: AnyFunction, options: unknown): AnyFunction {
  return timeFunction({ timer: functionTimer(session, group), name: undefined, options }, fn).wrapper;
}

export function decorateIn(session: Session, group: string | undefined, args: unknown[]): unknown {
  return decorate(functionTimer(session, group), args);
}

function functionTimer(session: Session, group: string | undefined): FunctionTimer {
  return (fn, name, options) => {
    const spec: BlockSpec = { ...blockSpec(session, group, name ?? "(anonymous)", options), source: "wrapper" };
    const given = spec.attributes;
    const rename = (better: string) => {
      spec.name = name ?? better;
      spec.attributes = { [ATTRIBUTE.functionName]: better, ...given };
    };
    return { wrapper: wrapFunction(fn, spec), rename };
  };
}

/** The same function in all but its timing. */
function wrapFunction<F extends AnyFunction>(fn: F, spec: BlockSpec): F {
  const { session, options } = spec;
  const hasTimeLimit = options.timeout !== undefined;
  function wrapper(this: unknown, ...args: unknown[]): unknown {
    if (new.target !== undefined) {
      const target = new.target === wrapper ? fn : new.target;
      return runBlock(spec, (...given: unknown[]) => Reflect.construct(fn, given, target), undefined, args);
    }
    return session.enabled || hasTimeLimit ? runBlock(spec, fn, this, args) : fn.apply(this, args);
  }
  copyFunctionProperties(wrapper, fn);
  return wrapper as F;
}
