import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { announce, forgetDaemons } from '../../src/db/presence.ts';
import { sql } from '../../src/db/sql.ts';
import { type Holder, readHolder, replaceHolder, useFolder } from '../../src/grades/one-folder/holder.ts';
import { MARK_FILE, readMark } from '../../src/grades/one-folder/mark.ts';
import { FolderProof } from '../../src/grades/one-folder/proof.ts';
import { folderWith, writeFile } from '../helpers/files.ts';
import { ENGINES, Site } from '../helpers/site.ts';

const STEP_MS = 500;

interface Member {
  proof: FolderProof;
  root: string;
  nextLookAt: number;
  hasWorked: boolean;
}

/** Daemons on hosts of their own, each named after its host, on a real database and real folders. Only time is made up. */
class Hosts {
  now = 0;
  readonly daemons = new Map<string, Member>();
  readonly other = join(folderWith(), 'other');
  readonly #boots = new Map<string, number>();
  readonly #killedAt = new Map<string, number>();

  constructor(readonly site: Site) {}

  /** `web2` is a second daemon on the host `web`, and `clone` is another machine of that name. */
  hostOf(name: string) {
    const machine = name.replace(/\d$/, '');
    return { hostname: machine.replace('clone', 'web'), bootId: `${machine} ${this.#boots.get(machine) ?? 0}` };
  }

  reboot = (name: string) => this.#boots.set(name, this.now + 1);

  async start(name: string, root = this.site.data) {
    const proof = new FolderProof(this.site.db, name, undefined, this.hostOf(name), () => this.now);
    this.#killedAt.delete(name);
    this.daemons.set(name, { proof, root, nextLookAt: this.now, hasWorked: false });
    await this.#look(name);
  }

  async stop(name: string) {
    await this.daemons.get(name)?.proof.leave();
    this.daemons.delete(name);
    await forgetDaemons(this.site.db, name);
  }

  kill(name: string) {
    this.daemons.delete(name);
    this.#killedAt.set(name, this.now);
  }

  async pass(seconds: number, eachStep = () => {}) {
    for (const end = this.now + 1000 * seconds; this.now < end; ) {
      this.now += STEP_MS;
      eachStep();
      for (const [name, at] of this.#killedAt) if (this.now === at + 15_000) await forgetDaemons(this.site.db, name);
      for (const [name, { nextLookAt }] of this.daemons) if (nextLookAt <= this.now) await this.#look(name);
    }
  }

  /** The daemon on `web` has run for a while. */
  async running() {
    await this.start('web');
    await this.pass(2);
  }

  /** A second host has joined it on the same folder. */
  async shared(root = this.site.data) {
    await this.running();
    await this.start('judge', root);
    await this.pass(8);
  }

  /** A second host has been started on a copy. */
  async copied() {
    await this.running();
    await this.start('judge', this.copy());
    await this.pass(10);
  }

  copy(from = this.site.data, to = this.other) {
    cpSync(from, to, { recursive: true });
    return to;
  }

  empty() {
    mkdirSync(this.other);
    return this.other;
  }

  /** Puts the site's own folder at the other path. */
  mount() {
    rmSync(this.other, { recursive: true, force: true });
    symlinkSync(this.site.data, this.other);
    return this.other;
  }

  /** Nothing can be written under the mark's name, even by root. */
  jam(root: string) {
    rmSync(join(root, MARK_FILE), { force: true });
    writeFile(join(root, MARK_FILE, 'file'), '');
  }

  async restoreDump(holder: Holder | undefined) {
    await replaceHolder(this.site.db, await readHolder(this.site.db), holder as Holder);
  }

  outcome() {
    const wordFor = ({ proof, hasWorked }: Member) => {
      if (proof.isUsable) return 'works';
      if (!proof.refusal) return 'waits';
      return hasWorked ? 'stopped' : 'never worked';
    };
    return Object.fromEntries([...this.daemons].map(([name, member]) => [name, wordFor(member)]));
  }

  async #look(name: string) {
    const member = this.daemons.get(name) as Member;
    const { proof } = member;
    await proof.look(member.root);
    member.hasWorked ||= proof.isUsable;
    member.nextLookAt = this.now + (proof.isUsable ? 2000 : 500);
    const report = { id: name, hostId: name, pid: 1, folder: proof.report };
    await announce(this.site.db, report);
  }
}

const BOTH = { web: 'works', judge: 'works' };
const ONLY_WEB = { web: 'works', judge: 'never worked' };

/** A case that lets no time pass at its end shows that the daemon works at once. */
const CASES: Record<string, [(hosts: Hosts) => Promise<unknown>, Record<string, string>]> = {
  'the first daemon': [(h) => h.start('web'), { web: 'works' }],
  'a restart after a kill': [
    async (h) => {
      await h.running();
      h.kill('web');
      await h.start('web2');
    },
    { web2: 'works' },
  ],
  'a reboot that lost the mark': [
    async (h) => {
      await h.running();
      await h.stop('web');
      h.reboot('web');
      writeFile(join(h.site.data, MARK_FILE), '');
      await h.start('web');
    },
    { web: 'works' },
  ],
  'a second daemon on the host, through a link': [
    async (h) => {
      await h.running();
      await h.start('web2', h.mount());
    },
    { web: 'works', web2: 'works' },
  ],
  'a second host, at the same path': [(h) => h.shared(), BOTH],
  'a second host, at another path': [(h) => h.shared(h.mount()), BOTH],
  'two hosts that start together': [
    async (h) => {
      await Promise.all([h.start('web'), h.start('judge')]);
      await h.pass(8);
    },
    BOTH,
  ],
  'a second host goes on when the first is killed, and convinces a third': [
    async (h) => {
      await h.shared();
      h.kill('web');
      await h.pass(20, () => expect(h.outcome()).toEqual({ judge: 'works' }));
      await h.start('third');
      await h.pass(8);
    },
    { judge: 'works', third: 'works' },
  ],
  'a second host that starts just after the first is killed': [
    async (h) => {
      await h.running();
      h.kill('web');
      await h.start('judge');
      await h.pass(11);
    },
    { judge: 'works' },
  ],
  'the first host loses its mount, and the second goes on': [
    async (h) => {
      await h.start('web', h.mount());
      await h.start('judge');
      await h.pass(8);
      rmSync(h.other);
      h.empty();
      await h.pass(16, () => expect(h.outcome().judge).toBe('works'));
    },
    { web: 'stopped', judge: 'works' },
  ],
  'a copy made while the daemon runs': [(h) => h.copied(), ONLY_WEB],
  'a copy on the same host': [
    async (h) => {
      await h.running();
      await h.start('web2', h.copy());
      await h.pass(10);
    },
    { web: 'works', web2: 'never worked' },
  ],
  'a copy made before any daemon ran': [
    async (h) => {
      h.copy();
      await h.shared(h.other);
    },
    ONLY_WEB,
  ],
  'a copy made of hard links': [
    async (h) => {
      await h.running();
      execFileSync('cp', ['-al', h.site.data, h.other]);
      await h.start('judge', h.other);
      await h.pass(10);
    },
    ONLY_WEB,
  ],
  'a copy that is brought up to date every seven seconds': [
    async (h) => {
      await h.running();
      await h.start('judge', h.copy());
      await h.pass(30, () => h.now % 7000 === 0 && h.copy());
    },
    ONLY_WEB,
  ],
  'a copy that starts while the daemon is stopped': [
    async (h) => {
      await h.running();
      h.copy();
      await h.stop('web');
      await h.start('judge', h.other);
      await h.pass(12);
      await h.start('web');
    },
    ONLY_WEB,
  ],
  'a refused copy that is brought up to date and restarted, after the daemon has stopped': [
    async (h) => {
      await h.copied();
      await h.stop('web');
      h.copy();
      await h.pass(12, () => expect(h.outcome()).toEqual({ judge: 'never worked' }));
      await h.stop('judge');
      h.reboot('judge');
      await h.start('judge', h.other);
      await h.pass(12);
    },
    { judge: 'never worked' },
  ],
  "a clone of the daemon's machine, with its name and path, while the daemon dies": [
    async (h) => {
      await h.running();
      h.copy();
      await h.stop('web');
      await h.start('web');
      h.kill('web');
      // One machine cannot have two folders at one path.
      await h.site.db.run(sql`UPDATE wq_folder SET path = ${h.other}`);
      await h.start('clone', h.other);
      await h.pass(20);
    },
    { clone: 'never worked' },
  ],
  'the right folder is mounted over a refused copy': [
    async (h) => {
      await h.copied();
      h.mount();
      await h.pass(6);
    },
    BOTH,
  ],
  'the right folder is mounted over a refused copy, after the daemon has stopped': [
    async (h) => {
      await h.copied();
      await h.stop('web');
      h.mount();
      await h.pass(1);
    },
    { judge: 'works' },
  ],
  'an empty folder, also after the daemon has stopped': [
    async (h) => {
      await h.shared(h.empty());
      await h.stop('web');
      await h.pass(12);
    },
    { judge: 'never worked' },
  ],
  'an empty folder that starts first': [
    async (h) => {
      await h.start('judge', h.empty());
      await h.start('web');
      await h.pass(6);
    },
    { web: 'works', judge: 'stopped' },
  ],
  'the folder is moved to another host, with all daemons stopped': [
    async (h) => {
      await h.running();
      await h.stop('web');
      await h.start('judge', h.copy());
    },
    { judge: 'works' },
  ],
  'the folder is restored from a backup, under two running hosts': [
    async (h) => {
      await h.shared();
      h.copy();
      await h.pass(6);
      renameSync(h.site.data, `${h.other}.old`);
      renameSync(h.other, h.site.data);
      await h.pass(12);
    },
    BOTH,
  ],
  'the folder is restored on another host, and "use-folder" is run there': [
    async (h) => {
      await h.running();
      h.copy();
      await h.stop('web');
      await h.start('judge', h.other);
      await h.pass(4);
      expect(h.daemons.get('judge')?.proof.refusal).toContain('run "wecode use-folder"');
      await useFolder(h.site.db, h.other, h.hostOf('judge'));
      await h.pass(1);
    },
    { judge: 'works' },
  ],
  '"use-folder" is run on the copy, while both run': [
    async (h) => {
      await h.copied();
      await useFolder(h.site.db, h.other, h.hostOf('judge'));
      await h.pass(6);
    },
    { web: 'stopped', judge: 'works' },
  ],
  'the database is restored from an older dump, under two hosts and a copy': [
    async (h) => {
      await h.shared();
      const dump = await readHolder(h.site.db);
      await h.pass(6);
      await h.start('third', h.copy());
      await h.restoreDump(dump);
      await h.pass(10, () => expect(h.outcome()).toMatchObject(BOTH));
    },
    { ...BOTH, third: 'never worked' },
  ],
  'an older dump and a newer folder are restored on another host': [
    async (h) => {
      await h.running();
      const dump = await readHolder(h.site.db);
      await h.stop('web');
      await h.restoreDump(dump);
      await h.start('judge', h.copy());
    },
    { judge: 'works' },
  ],
  'a lone daemon that cannot write the mark': [
    async (h) => {
      h.jam(h.site.data);
      await h.running();
      expect(await readHolder(h.site.db)).toBeUndefined();
    },
    { web: 'works' },
  ],
  'a holder that can no longer write the mark, and a copy': [
    async (h) => {
      await h.copied();
      h.jam(h.site.data);
      await h.pass(14);
    },
    ONLY_WEB,
  ],
  'a daemon of release 0.2.0 runs beside': [
    async (h) => {
      await announce(h.site.db, { id: 'old', hostId: 'old', pid: 1 });
      await h.start('web');
    },
    { web: 'works' },
  ],
};

describe.each(ENGINES)('on %s', (engine) => {
  test.each(Object.entries(CASES))('%s', async (_, [happen, outcome]) => {
    const hosts = new Hosts(await Site.create(engine));
    await happen(hosts);
    expect(hosts.outcome()).toEqual(outcome);
  });
});

test('daemons on one host renew the mark once a minute', async () => {
  const hosts = new Hosts(await Site.create('sqlite'));
  await hosts.start('web');
  await hosts.start('web2');
  await hosts.pass(70);
  expect((await readMark(hosts.site.data))?.serial).toBe(2);
});

test('the mark is never written through a link', async () => {
  const hosts = new Hosts(await Site.create('sqlite'));
  writeFile(hosts.other, 'mine');
  symlinkSync(hosts.other, join(hosts.site.data, MARK_FILE));
  await hosts.start('web');
  expect([readFileSync(hosts.other, 'utf8'), (await readMark(hosts.site.data))?.serial]).toEqual(['mine', 1]);
});

test('a request that comes while a new data folder is being proven waits for the proof', async () => {
  const site = await Site.create('sqlite');
  const root = join(folderWith(), 'new');
  const proof = new FolderProof(site.db, 'web');
  await proof.look(root);
  cpSync(site.data, root, { recursive: true });
  const looking = proof.look(root);
  while (proof.isUsable) await new Promise(setImmediate);
  await expect(proof.require(root)).resolves.toBeUndefined();
  await looking;
});
