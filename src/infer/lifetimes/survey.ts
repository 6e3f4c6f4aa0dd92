// Analyses every function, callees first, and answers questions about who calls what.
import { keyOf, textOf } from '../../rewrite/edits.js';
import type { Entity, Program } from '../../types/program.js';
import { calledName } from '../../types/query.js';
import type {
  CallExpression,
  FunctionDefinition,
  NameExpression,
  TranslationUnit,
  Variable,
} from '../../types/tree.js';
import { walk } from '../../types/walk.js';
import { calleesFirst, definitionCalled } from '../call-graph.js';
import type { StageContext } from '../stage.js';
import { type Callees, collect } from './collect.js';
import { Links } from './links.js';
import type { Body } from './structure.js';
import { isPlainText } from './text.js';

export class Survey implements Callees {
  readonly links: Links;
  /** Callees first. */
  readonly bodies = new Map<FunctionDefinition, Body>();
  private readonly calls = new Map<FunctionDefinition, CallExpression[]>();
  private readonly callers = new Map<FunctionDefinition, { call: CallExpression; from: FunctionDefinition }[]>();
  private readonly addressTaken = new Set<Entity>();
  private readonly units = new Map<FunctionDefinition, TranslationUnit>();
  private readonly copies = new Map<string, number>();
  /** Whether control can leave a function without returning, while the process goes on. */
  jumps = false;

  constructor(
    readonly program: Program,
    readonly context: StageContext,
  ) {
    this.links = new Links(program);
    for (const unit of program.units) this.index(unit);
    const calleesOf = (fn: FunctionDefinition): FunctionDefinition[] =>
      this.calleesOf(fn).flatMap((callee) => callee ?? []);
    for (const fn of calleesFirst(program.functions, calleesOf)) {
      if (this.isPorted(fn)) this.bodies.set(fn, collect(fn, this.links, this));
    }
  }

  private index(unit: TranslationUnit): void {
    for (const declaration of unit.declarations) {
      if (declaration.kind === 'other' || declaration.first.file.system) continue;
      const from = declaration.kind === 'function' ? declaration : undefined;
      const calls: CallExpression[] = [];
      const called = new Set<NameExpression | undefined>();
      walk(declaration, (node) => {
        if (node.kind === 'call') {
          calls.push(node);
          called.add(calledName(node));
        } else if (node.kind === 'name' && node.type.kind === 'function') {
          this.jumps ||= node.library?.unsafe?.code === 'unsafe/setjmp' || node.library?.name === 'pthread_exit';
          const entity = !called.has(node) && this.program.entityOf(node.variable);
          if (entity) this.addressTaken.add(entity);
        }
      });
      if (!from) continue;
      const key = keyOf(from.variable.token);
      this.copies.set(key, (this.copies.get(key) ?? 0) + 1);
      this.units.set(from, unit);
      this.calls.set(from, calls);
      for (const call of calls) {
        const callee = definitionCalled(this.program, call);
        if (callee && !this.callers.get(callee)?.push({ call, from })) this.callers.set(callee, [{ call, from }]);
      }
    }
  }

  /** The definition that each call runs, leaving out the library's. It is absent for a call through a pointer. */
  private calleesOf(fn: FunctionDefinition): (FunctionDefinition | undefined)[] {
    return (this.calls.get(fn) ?? []).flatMap((call) =>
      calledName(call) ? (definitionCalled(this.program, call) ?? []) : [undefined],
    );
  }

  isPorted(fn: FunctionDefinition): boolean {
    const { file } = fn.variable.token;
    return fn.dialect && this.context.editable(file) && !this.context.staysC(file);
  }

  definitionOf(call: CallExpression): FunctionDefinition | undefined {
    return definitionCalled(this.program, call);
  }

  bodyOf(fn: FunctionDefinition): Body | undefined {
    return this.bodies.get(fn);
  }

  callersOf(fn: FunctionDefinition): readonly { call: CallExpression; from: FunctionDefinition }[] {
    return this.callers.get(fn) ?? [];
  }

  declarationsOf({ variable }: FunctionDefinition): readonly Variable[] {
    return this.program.entityOf(variable)?.declarations ?? [variable];
  }

  isAddressTaken({ variable }: FunctionDefinition): boolean {
    return this.addressTaken.has(this.program.entityOf(variable)!);
  }

  /** Whether text that `#if` skipped mentions the name. With `within`, only text inside that function counts. */
  isNamedInSkippedCode(fn: FunctionDefinition, name: string, within: boolean): boolean {
    const pattern = new RegExp(`(?<![\\w$])${name.replace(/\$/g, '\\$&')}(?![\\w$])`);
    return (this.units.get(fn)?.skipped ?? []).some(
      (span) =>
        (!within ||
          (span.file === fn.body.first.file && span.start > fn.body.first.start && span.start < fn.body.last.start)) &&
        pattern.test(textOf(span)),
    );
  }

  /** Why some call of the function may be out of sight or out of reach. */
  fixedParameters(fn: FunctionDefinition): string | undefined {
    const { variable } = fn;
    if (variable.linkage === 'external') return 'it is not `static`, so code outside the port can call it';
    if (this.isAddressTaken(fn)) return 'its address is taken';
    if (this.copies.get(keyOf(variable.token)) !== 1 || variable.token.file !== this.units.get(fn)?.file)
      return 'it is defined in a header';
    if (this.isNamedInSkippedCode(fn, variable.name, false)) return 'code that `#if` skips mentions it';
    const declarations = this.declarationsOf(fn);
    if (declarations.some(({ attributes }) => attributes.some(({ args }) => args.length > 0)))
      return 'an attribute counts its parameters';
    const isEditable = ({ call, from }: { call: CallExpression; from: FunctionDefinition }): boolean =>
      isPlainText(call.open) && this.isPorted(from) && !call.miscounted;
    return this.callersOf(fn).every(isEditable) ? undefined : 'a macro or unported code calls it';
  }

  /** Whether running the call may come back to `fn`. */
  mayReenter(call: CallExpression, fn: FunctionDefinition): boolean {
    const pending = new Set(calledName(call) ? [this.definitionOf(call) ?? []].flat() : [undefined]);
    for (const callee of pending) {
      if (callee === undefined || callee === fn) return true;
      for (const next of this.calleesOf(callee)) pending.add(next);
    }
    return false;
  }
}
