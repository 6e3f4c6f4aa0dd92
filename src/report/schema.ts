// Saved files are checked against the schemas that we publish, so the two cannot drift apart.
import { Ajv } from 'ajv';
import history from '../../schema/history.schema.json' with { type: 'json' };
import report from '../../schema/report.schema.json' with { type: 'json' };

let validator: Ajv | undefined;

export type Parsed<Value> = { readonly value: Value } | { readonly fault: string };

export function parseAgainst<Value>(schema: 'report' | 'history', text: string): Parsed<Value> {
  let value: unknown;
  try {
    value = JSON.parse(text.replace(/^\ufeff/, ''));
  } catch {
    return { fault: 'it is not JSON' };
  }
  const version = (value as { formatVersion?: unknown } | null)?.formatVersion;
  if (typeof version === 'number' && version > 1) return { fault: `its format, ${version}, needs a newer cyc-port` };

  validator ??= new Ajv({ schemas: [report, history] });
  if (validator.validate(`${schema}.schema.json`, value)) return { value: value as Value };
  const { instancePath, message } = validator.errors?.[0] ?? {};
  return { fault: `${instancePath || 'it'} ${message}` };
}
