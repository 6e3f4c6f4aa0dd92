// GitHub's runner reads a job's output for commands. We write annotations that way, and source text must not.
import { formatPlace, printable, shorten } from '../report/format.js';
import type { Level } from '../report/sarif.js';
import { groupBy } from '../util/collections.js';
import { levelOf, type ReviewComment } from './model.js';
import { editTooLong, plainMessage } from './wording.js';

/** A command is a line that starts with `::`, or in its older form has `##[` anywhere. */
export function defuse(text: string): string {
  return text.replace(/^([\s\x85]*):(?=:)/gm, '$1: ').replaceAll('##[', '## [');
}

/** The same for JSON, where no line starts with a colon and an escape keeps the value as it is. */
export function defuseJson(json: string): string {
  return json.replaceAll('##[', '##\\u005b');
}

function escape(text: string, special: RegExp): string {
  return text.replaceAll('##[', '## [').replace(special, (character) => encodeURIComponent(character));
}

/** The runner drops a step's annotations of one level after the tenth, and cuts a longer message. */
const mostOfOneLevel = 10;
const longestMessage = 4000;

function command(level: Level, properties: Readonly<Record<string, string | number>>, message: string): string {
  const listed = Object.entries(properties).map(([name, value]) => `${name}=${escape(String(value), /[%\r\n:,]/g)}`);
  const text = escape(shorten(message, longestMessage), /[%\r\n]/g);
  return `::${level === 'note' ? 'notice' : level} ${listed.join(',')}::${text}\n`;
}

function annotation(comment: ReviewComment): string {
  const { kind, file, line, endLine, code, suggestion, patch } = comment;
  let message = plainMessage(comment) + (suggestion === undefined ? '' : `\nWrite instead:\n${suggestion.trimEnd()}`);
  if (message.length > longestMessage && (patch ?? suggestion) !== undefined) {
    message = `${plainMessage({ ...comment, patch: undefined })}\n${editTooLong}`;
  }
  return command(levelOf[kind], { file, line, endLine, title: code }, message);
}

/** Where a level has too many, its last annotation names the rest. */
export function workflowAnnotations(comments: readonly ReviewComment[]): string {
  return [...groupBy(comments, ({ kind }) => levelOf[kind])]
    .flatMap(([level, group]) => {
      if (group.length <= mostOfOneLevel) return group.map(annotation);
      const rest = group
        .slice(mostOfOneLevel - 1)
        .map((comment) => printable(`${formatPlace(comment)} ${comment.code}`));
      const message = [`${rest.length} more, which the job's summary has in full:`, ...rest].join('\n');
      return [...group.slice(0, mostOfOneLevel - 1).map(annotation), command(level, { title: 'cyc-port' }, message)];
    })
    .join('');
}
