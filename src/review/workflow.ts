// GitHub's runner reads a job's output for commands. We write annotations that way, and source text must not.
import { levelOf, type ReviewComment } from './model.js';
import { plainMessage } from './wording.js';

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

export function workflowAnnotations(comments: readonly ReviewComment[]): string {
  const annotation = (comment: ReviewComment): string => {
    const level = levelOf[comment.kind];
    const properties = { file: comment.file, line: comment.line, endLine: comment.endLine, title: comment.code };
    const listed = Object.entries(properties).map(([name, value]) => `${name}=${escape(String(value), /[%\r\n:,]/g)}`);
    const suggestion = comment.suggestion === undefined ? '' : `\nWrite instead:\n${comment.suggestion.trimEnd()}`;
    const message = escape(plainMessage(comment) + suggestion, /[%\r\n]/g);
    return `::${level === 'note' ? 'notice' : level} ${listed.join(',')}::${message}\n`;
  };
  return comments.map(annotation).join('');
}
