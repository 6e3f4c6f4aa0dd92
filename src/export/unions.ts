// Tagged unions. One that nothing asks about is a plain union once its checks are gone. One that `tagcheck` asks
// about keeps a tag beside its members, in an anonymous struct so that the union and the members keep their names.
import { keyOf } from '../rewrite/edits.js';
import type { Expression, InitialiserList, MemberExpression } from '../types/tree.js';
import type { Field, RecordDefinition } from '../types/type.js';
import type { Body } from './body.js';
import type { Rewrite } from './rewrite.js';
import { copyOf, innerSpan, outerSpan, parenthesised, through, tokensIn, wordTokens } from './text.js';

function firstName({ name, type }: Field): string {
  return name || (type.kind === 'record' && type.record.fields?.map(firstName).find(Boolean)) || '';
}

/** An anonymous union's tag joins the members of the enclosing struct, so it needs a name of its own. */
function tagField(record: RecordDefinition): string {
  return record.tag ? 'cyc_tag' : `cyc_tag_${firstName(record.fields![0])}`;
}

function tagValue(field: Field): string {
  return `${field.owner.fields!.indexOf(field) + 1} /* ${firstName(field)} */`;
}

/** The tag of the union that holds this member, as an lvalue. */
function tagOf(member: MemberExpression): string | undefined {
  let named = member;
  while (named.object.kind === 'member' && named.object.field.name === '') named = named.object;
  const { object } = named;
  const isArrow = object.kind === 'dereference' && object.first === object.operand.first;
  const holder = copyOf(isArrow ? object.operand : object);
  return holder && `${parenthesised(holder)}${isArrow ? '->' : '.'}${tagField(member.field.owner)}`;
}

/** The members on the way to a place, within one object. */
function membersOf(place: Expression): MemberExpression[] {
  if (place.kind === 'member') return [place, ...membersOf(place.object)];
  return place.kind === 'index' && place.base.kind === 'decay' ? membersOf(place.base.operand) : [];
}

function setOnWrite(out: Rewrite, body: Body, write: Expression, members: readonly MemberExpression[]): void {
  const span = outerSpan(write);
  const tags = members.map(tagOf);
  if (!span || tags.includes(undefined)) {
    return out.refuse(
      write.first,
      'the tag of this union cannot be set',
      'put a pointer to the union in a variable first',
    );
  }
  const sets = members.map(({ field }, index) => `${tags[index]} = ${tagValue(field)}`).join(', ');
  // The value that is stored may ask for the old tag, so the new one goes last where no one needs the result.
  if (body.parentOf(write)?.kind === 'expression') out.wrap(span, 'tag', '', `, ${sets}`);
  else out.wrap(span, 'tag', `(${sets}, `, ')');
}

function setInList(out: Rewrite, list: InitialiserList, isAsked: (field: Field) => boolean): void {
  const designators = list.items.flatMap(({ path, value }) =>
    path.flatMap((step, depth) => {
      if (!('owner' in step) || !isAsked(step)) return [];
      const at = outerSpan(value);
      const before = at && tokensIn({ ...at, start: Math.max(0, at.start - 200), end: at.start }).at(-1);
      if (depth > 0 && before?.text !== '=')
        out.refuse(value.first, 'this union gains a tag, so its initialiser needs braces');
      const route = path
        .slice(0, depth)
        .map((each) => ('owner' in each ? each.name && `.${each.name}` : `[${each.index}]`));
      return [`${route.join('')}.${tagField(step.owner)} = ${tagValue(step)}`];
    }),
  );
  const span = designators.length > 0 ? innerSpan(list) : undefined;
  if (!span) return;
  const last = tokensIn(span).at(-2)!;
  out.wrap(through(span, last), 'tag', '', `${last.text === ',' ? '' : ','} ${[...new Set(designators)].join(', ')}`);
}

export function translateTaggedUnions(out: Rewrite, bodies: readonly Body[]): void {
  const asked = new Set<string>();
  for (const node of bodies.flatMap(({ nodes }) => nodes.filter((node) => node.kind === 'tagcheck'))) {
    const { field } = node.member;
    const [tokens, tag] = [wordTokens(node), tagOf(node.member)];
    if (tokens && tag) out.replace(through(tokens[0], tokens.at(-1)!), `(${tag} == ${tagValue(field)})`);
    else
      out.refuse(node.first, 'the tag of this union cannot be read', 'put a pointer to the union in a variable first');
    asked.add(keyOf(field.owner.token));
    const { open, close } = field.owner.braces!;
    out.replace(open, '{ struct { union {');
    out.replace(close, `}; unsigned ${tagField(field.owner)}; }; }`);
    out.warnUnportable(field.owner.token, 'this union keeps its tag in an anonymous struct, which needs C11');
  }
  const isAsked = ({ owner }: Field): boolean => asked.has(keyOf(owner.token));
  for (const body of asked.size > 0 ? bodies : []) {
    for (const node of body.nodes) {
      if (node.kind === 'list') setInList(out, node, isAsked);
      if (node.kind !== 'assign' && node.kind !== 'increment' && node.kind !== 'address') continue;
      const place = node.kind === 'assign' ? node.target : node.operand;
      const members = membersOf(place).filter(({ field }) => isAsked(field));
      if (node.kind === 'assign' && members.length > 0 && members[0] !== place) {
        out.warnOfDifference(node.first, 'this writes part of a member of a union, and C does not clear the rest');
      }
      if (members.length > 0) setOnWrite(out, body, node, members);
    }
  }
}
