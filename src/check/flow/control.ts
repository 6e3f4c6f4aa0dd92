// Where control may not go: into the next case unannounced, or out of a function without its result.
import { reliesOnDeclaration, skippedUses } from '../../flow/skipped.js';
import { spelledSpan } from '../../source/spelling.js';
import { attributesOf, isTakenToEnd, saysNoReturn } from '../../flow/calls.js';
import { fallenInto, strayFallthrus } from '../../flow/fallthrough.js';
import { needsValue } from '../../flow/needs-value.js';
import { quote, showType, spanOf } from '../../types/wording.js';
import type { FlowContext } from './context.js';

export function checkControl(context: FlowContext): void {
  if (context.cfg.fn.unsafe) return;
  checkCases(context);
  checkReturns(context);
  checkSkipped(context);
}

function checkSkipped({ cfg, errors }: FlowContext): void {
  for (const { variable, first } of skippedUses(cfg, ({ type }) => type.kind !== 'tag' && reliesOnDeclaration(type))) {
    errors.push({
      code: 'init/uninitialised',
      at: spanOf(first),
      message: `a jump may have skipped the declaration of ${quote(variable.name)}, which sets its terminator or tag`,
      hint: 'declare it before the jump',
      related: [{ at: spanOf(variable.token), message: `${quote(variable.name)} is declared here` }],
    });
  }
}

function checkCases({ cfg, errors }: FlowContext): void {
  for (const label of fallenInto(cfg)) {
    if (cfg.cases.get(label)?.block.unsafe) continue;
    const word = label.first.expansion ? undefined : spelledSpan(label.first, label.first);
    errors.push({
      code: 'init/fallthrough',
      at: spanOf(label.first),
      message: 'control runs into this label from the case above it',
      hint: 'end that case with `break;`, or with `fallthru;` if it is meant to go on',
      fix: word && [{ ...word, end: word.start, text: 'fallthru; ' }],
    });
  }
  for (const statement of strayFallthrus(cfg)) {
    errors.push({
      code: 'init/stray-fallthru',
      at: spanOf(statement),
      message: 'no case label comes straight after this `fallthru`',
      hint: 'make it the last statement of its case, or remove it',
    });
  }
}

function checkReturns({ cfg, errors }: FlowContext): void {
  const { variable, type, body } = cfg.fn;
  const name = quote(variable.name);
  const neverReturns = isTakenToEnd(variable);
  if (!neverReturns && !needsValue(type.result)) return;
  for (const { reachable, steps, unsafe } of cfg.blocks) {
    const last = steps.at(-1);
    if (!reachable || unsafe || last?.kind !== 'return') continue;
    const at = spanOf(last.statement ?? body.last);
    if (neverReturns) {
      errors.push({
        code: 'init/noreturn-returns',
        at,
        message: `${name} is ${saysNoReturn(attributesOf(variable)) ? 'declared' : 'known'} never to return, but can return here`,
        hint: 'end this path with a call such as `abort()`, or remove `noreturn`',
      });
    } else if (!last.statement?.value) {
      errors.push({
        code: 'init/missing-return',
        at,
        message: `${name} can ${last.statement ? 'return' : 'reach its end'} without giving a ${showType(type.result)}`,
        hint: 'return a value, or call `abort()` if this cannot happen',
      });
    }
  }
}
