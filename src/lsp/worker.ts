// Where each of the server's threads starts.
import { workerData } from 'node:worker_threads';
import type { Role } from './server.js';

const role = workerData as Role;
if (role.kind === 'server') (await import('./protocol.js')).listen(role.options);
else (await import('./tasks.js')).takeTasks();
