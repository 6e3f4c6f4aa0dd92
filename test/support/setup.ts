import { optimiseOnlyHotCode } from '../../src/cli/tuning.js';

optimiseOnlyHotCode();
