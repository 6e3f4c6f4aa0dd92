import { parse } from 'node:path';
import { type CommandLine, type Input, inputWords, wordsOf } from '../project/command-line.js';

/** One run of the driver. */
export interface Job {
  readonly command: CommandLine;
  readonly directory: string;
  /** Whether messages go to a terminal. */
  readonly colour: boolean;
  /** What the source named `-` holds. */
  readonly stdin: Buffer | undefined;
}

export function outputOf({ goal, output }: CommandLine, input: Input): string {
  return output ?? `${parse(input.path).name}${goal === 'assembly' ? '.s' : '.o'}`;
}

/** The command for the system's compiler, with other words in the place of some inputs. */
export function rebuilt(command: CommandLine, replaced: ReadonlyMap<Input, readonly string[]> = new Map()): string[] {
  const { items, goalWords, output } = command;
  const words = items.flatMap((item) => {
    if (item.kind === 'input') return replaced.get(item) ?? inputWords(item);
    return item.handed ? [] : wordsOf(item);
  });
  const goals = goalWords.map((word) => (word === '--emit-c' ? '-E' : word));
  return [...words, ...command.handedWords, ...goals, ...(output === undefined ? [] : ['-o', output])];
}
