import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DEFAULT_PORT, SITE_NAME, suffixOf, systemStateOf } from '../config/system-sites.ts';
import { BACKUP_CRON, variableIn } from './unit.ts';

const UNITS = '/etc/systemd/system';
const UNIT_FILE = new RegExp(`^wecode-daemon(?:-(${SITE_NAME}))?\\.service$`);

/** One site's service. `root` is / for this host, and otherwise a folder that stands for it, as when an image is built. */
export interface Service {
  root: string;
  name: string | undefined;
}

export const unitNameOf = ({ name }: Pick<Service, 'name'>): string => `wecode-daemon${suffixOf(name)}`;

export function pathsOf(service: Service): { unit: string; environment: string; state: string } {
  return {
    unit: join(service.root, UNITS, `${unitNameOf(service)}.service`),
    environment: join(service.root, '/etc/wecode-queue', `${unitNameOf(service)}.env`),
    state: join(service.root, systemStateOf(service.name)),
  };
}

export interface InstalledService extends Service {
  /** Undefined for a course, and for a unit that somebody else wrote. */
  wecode: string | undefined;
  isCourse: boolean;
  /** The port in its unit file, then the one in its environment file, if that sets one. */
  ports: number[];
}

/** Empty if the file is missing or unreadable: a user other than root may print a unit. */
function textOf(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

export function installedServices(root: string): InstalledService[] {
  const files = existsSync(join(root, UNITS)) ? readdirSync(join(root, UNITS)).sort() : [];
  return files.flatMap((file) => {
    const match = UNIT_FILE.exec(file);
    if (!match) return [];
    const service = { root, name: match[1] };
    const { unit, environment } = pathsOf(service);
    const chosen = /^\s*WECODE_PORT=["']?(\d+)/m.exec(textOf(environment))?.slice(1) ?? [];
    const ports = [variableIn(textOf(unit), 'WECODE_PORT') ?? DEFAULT_PORT, ...chosen].map(Number);
    const wecode = variableIn(textOf(unit), 'WECODE_DIR');
    const isCourse = wecode === undefined && variableIn(textOf(unit), BACKUP_CRON) !== undefined;
    return [{ ...service, wecode, isCourse, ports }];
  });
}
