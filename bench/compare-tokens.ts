// Usage: compare-tokens DIRECTORY [cc flags]. Exits with 1 if any unit's tokens differ from those of `cc -E`.
import { createHost } from '../src/project/host.js';
import { loadProject } from '../src/project/load.js';
import { compareTokens } from './tokens.js';

const [directory = '.', ...flags] = process.argv.slice(2);
process.env.SOURCE_DATE_EPOCH ??= '0';
const project = loadProject({ paths: ['.'], cwd: directory, flags });
const host = createHost(project);
const counts = { same: 0, 'both refuse': 0, different: 0, tokens: 0 };
for (const unit of project.units) {
  const comparison = compareTokens(unit.path, unit.flags, host);
  counts[comparison.outcome]++;
  if (comparison.outcome === 'same') counts.tokens += comparison.tokens;
  if (comparison.outcome === 'different') console.log(`${unit.path}\n${comparison.detail}\n`);
}
console.log(
  `${counts.same} units the same (${counts.tokens} tokens), ${counts['both refuse']} refused by both, ` +
    `${counts.different} different`,
);
process.exitCode = counts.different > 0 ? 1 : 0;
