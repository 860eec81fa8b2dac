import { parentPort, workerData } from 'node:worker_threads';
import { renderStatement, type Statement } from './render.ts';

parentPort?.postMessage(await renderStatement(workerData as Statement));
