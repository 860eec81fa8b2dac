#!/usr/bin/env node
import { runCommand } from '../support/command-line.ts';
import { wecodeCommandLine } from './commands.ts';
import { asksForNagios, failForNagios } from './nagios.ts';

await runCommand('wecode', async () => {
  const args = process.argv.slice(2);
  const isHelp = (word: string, at: number): boolean => /^(-h|--help)$/.test(word) || (word === 'help' && at === 0);
  const asksForHelp = args.some(isHelp) && !args.includes('--') && !args.includes('completion');
  if (!asksForHelp && asksForNagios(args)) return failForNagios(async () => wecodeCommandLine(args).parse());
  if (!asksForHelp) return void (await wecodeCommandLine(args).parse());
  const { helpOf } = await import('./help.ts');
  console.log(await helpOf(wecodeCommandLine(args.filter((word, at) => !isHelp(word, at)))));
});
