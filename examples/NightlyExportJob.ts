import { mkdir, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { currentJob, Job, type Schedule } from 'wecode-queue';

/** Saves every scoreboard each night. Try it with: wecode schedule run NightlyExport */
export default class NightlyExportJob extends Job {
  override timeout = 600;

  override schedule(): Schedule {
    return this.every('day').at('2:00');
  }

  async handle(): Promise<string[]> {
    const { JUDGE_URL = 'http://127.0.0.1:7420', JUDGE_USER, JUDGE_PASSWORD, EXPORT_FOLDER = 'exports' } = process.env;
    const { signal, progress } = currentJob();
    const ask = async (path: string, init: RequestInit): Promise<Response> => {
      const response = await fetch(JUDGE_URL + path, { ...init, signal });
      if (!response.ok) throw new Error(`${path}: ${await response.text()}`);
      return response;
    };
    const login = await ask('/auth/login', {
      method: 'POST',
      body: JSON.stringify({ username: JUDGE_USER, password: JUDGE_PASSWORD }),
    });
    const headers = { Authorization: `Bearer ${((await login.json()) as { token: string }).token}` };
    const { items } = (await (await ask('/scoreboards?limit=1000', { headers })).json()) as {
      items: { id: number; name: string }[];
    };

    await mkdir(EXPORT_FOLDER, { recursive: true });
    const saved: string[] = [];
    for (const { id, name } of items) {
      progress((100 * saved.length) / items.length, name);
      const path = join(EXPORT_FOLDER, `scoreboard-${id}.json`);
      // Through a rename, so that a crash never leaves half a file.
      await writeFile(`${path}.new`, await (await ask(`/scoreboards/${id}?limit=all`, { headers })).text());
      await rename(`${path}.new`, path);
      saved.push(path);
    }
    progress(100);
    return saved;
  }
}
