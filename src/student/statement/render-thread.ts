import { parentPort, workerData } from 'node:worker_threads';
import { renderStatement, type Statement } from './render.ts';

if (workerData === 'tex') await import('./latex.ts');
parentPort?.once('message', async (statement: Statement) => parentPort?.postMessage(await renderStatement(statement)));
parentPort?.postMessage('ready');
