// Reads `google.rpc.Status`, which is how OTLP explains a failure in protobuf. It uses no library, since the sending
// thread's bundle would have to embed it.

const LENGTH_DELIMITED = 2;

export function statusMessage(status: Uint8Array): string {
  return textOf(fieldsIn(status, 2)[0]);
}

/** The milliseconds that a `RetryInfo` among the status's details asks for. Absent if there is none. */
export function retryDelayMs(status: Uint8Array): number | undefined {
  const isRetryInfo = (detail: Field) =>
    fieldsIn(detail, 1).some((typeUrl) => textOf(typeUrl).endsWith("/google.rpc.RetryInfo"));
  const detail = fieldsIn(status, 3).find(isRetryInfo);
  if (detail === undefined) return undefined;
  const [retryInfo] = fieldsIn(detail, 2);
  const [delay] = fieldsIn(retryInfo, 1);
  const [[seconds], [nanoseconds]] = [fieldsIn(delay, 1), fieldsIn(delay, 2)];
  return numberOf(seconds) * 1000 + numberOf(nanoseconds) / 1e6;
}

type Field = Uint8Array | number | undefined;

const textOf = (field: Field) => (field instanceof Uint8Array ? Buffer.from(field).toString() : "");
const numberOf = (field: Field) => (typeof field === "number" ? field : 0);

/** The values of one field of a message. These messages hold only varints and length-delimited values. */
function fieldsIn(message: Field, number: number): Field[] {
  const values: Field[] = [];
  if (!(message instanceof Uint8Array)) return values;
  let at = 0;
  const varint = () => {
    let value = 0;
    for (let scale = 1, byte = 0x80; byte >= 0x80 && scale < 2 ** 70; scale *= 128) {
      byte = message[at++] ?? 0;
      value += (byte & 0x7f) * scale;
    }
    return value;
  };
  while (at < message.length) {
    const [tag, value] = [varint(), varint()];
    const length = tag % 8 === LENGTH_DELIMITED ? value : undefined;
    if (Math.floor(tag / 8) === number) values.push(length === undefined ? value : message.subarray(at, at + length));
    at += length ?? 0;
  }
  return values;
}
