import { warnOnce } from "../warn.ts";

// OpenTelemetry's rules for variables: empty is unset, names match in any case, and a bad value is ignored with a warning.

/** A variable that is set, with its name for messages. */
export interface Variable {
  name: string;
  value: string;
}

export function variable(name: string): Variable | undefined {
  const value = process.env[name]?.trim();
  return value ? { name, value } : undefined;
}

/** The variable for traces, else the one for all signals. */
export function otlpVariable(suffix: string): Variable | undefined {
  return readOtlpVariable(suffix, (setting) => setting);
}

/** The same for a value that `read` may ignore, which then counts as unset. */
export function readOtlpVariable<T>(suffix: string, read: (setting: Variable | undefined) => T): T {
  return read(variable(`OTEL_EXPORTER_OTLP_TRACES_${suffix}`)) ?? read(variable(`OTEL_EXPORTER_OTLP_${suffix}`));
}

export function ignore({ name, value }: Variable, expected: string): undefined {
  warnOnce(`${name} is ignored: "${value}" is not ${expected}.`);
  return undefined;
}

export function wholeNumberIn(setting: Variable | undefined, least: 0 | 1): number | undefined {
  if (setting === undefined) return undefined;
  const number = Number(setting.value);
  if (Number.isInteger(number) && number >= least) return number;
  return ignore(setting, least === 0 ? "a whole number, 0 or more" : "a whole number above 0");
}

export function choiceIn<T extends string>(setting: Variable | undefined, choices: readonly T[]): T | undefined {
  if (setting === undefined) return undefined;
  const given = setting.value.toLowerCase();
  return choices.find((choice) => choice === given) ?? ignore(setting, `one of ${choices.join(", ")}`);
}

export function isTrue(setting: Variable | undefined): boolean {
  return choiceIn(setting, ["true", "false"]) === "true";
}

/** The supported names in a list. Each of the others gets a warning, and a list of only those counts as unset. */
export function choicesIn<T extends string>(setting: Variable | undefined, choices: readonly T[]): T[] | undefined {
  if (setting === undefined) return undefined;
  const names: string[] = setting.value.match(/[^,\s]+/g) ?? [];
  for (const name of names) {
    if (choices.includes(name.toLowerCase() as T)) continue;
    warnOnce(`"${name}" in ${setting.name} is not supported and is ignored. Supported: ${choices.join(", ")}.`);
  }
  const chosen = choices.filter((choice) => names.some((name) => name.toLowerCase() === choice));
  return chosen.length > 0 ? chosen : undefined;
}
