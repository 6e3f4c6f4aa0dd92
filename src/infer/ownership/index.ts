import { lowerProgram } from '../../ir/program.js';
import type { Diagnostic } from '../../source/token.js';
import type { Program } from '../../types/program.js';
import { findBugs as findBugsIn } from '../bugs/index.js';

export const findBugs = (program: Program): Diagnostic[] => findBugsIn(lowerProgram(program));
