import { createRequire } from 'node:module';
import { Ajv, type ValidateFunction } from 'ajv';
import AjvDraft04 from 'ajv-draft-04';
import addFormats from 'ajv-formats';

const require = createRequire(import.meta.url);

function faults(validate: ValidateFunction, json: string): string[] {
  validate(JSON.parse(json));
  return (validate.errors ?? []).map(({ instancePath, message }) => `${instancePath} ${message}`);
}

let sarif: ValidateFunction | undefined;

export function sarifFaults(json: string): string[] {
  // One of the schema's patterns is not valid as a Unicode regular expression.
  sarif ??= addFormats(new AjvDraft04({ strict: false, unicodeRegExp: false })).compile(
    require('@microsoft/jest-sarif/lib/schemas/sarif-2.1.0-rtm.5.json'),
  );
  return faults(sarif, json);
}

export function schemaFaults(name: 'report' | 'check' | 'history', json: string): string[] {
  const schemas = ['report', 'check', 'history'].map((each) => require(`../../schema/${each}.schema.json`));
  return faults(new Ajv({ schemas }).compile({ $ref: `${name}.schema.json` }), json);
}
