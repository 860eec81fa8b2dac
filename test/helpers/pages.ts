import { join } from 'node:path';
import type { Element, Parents } from 'hast';
import { fromHtml } from 'hast-util-from-html';
import { elementsIn, textIn } from '../../src/student/statement/tree.ts';
import { type ControlOptions, PASSWORD } from './control.ts';
import { course } from './course.ts';
import { writeFile } from './files.ts';
import type { Engine } from './site.ts';

export const PROBLEM = '/student/assignments/1/problems/1';

export type Fields = Record<string, string | File | undefined>;

const named = (tree: Parents, tag: string) => elementsIn(tree).filter(({ tagName }) => tagName === tag);

/** As a browser would send them. */
function fieldsOf(form: Element): Fields {
  const fields: Fields = {};
  for (const { properties } of named(form, 'input'))
    fields[`${properties.name}`] = properties.type === 'file' ? new File([], '') : `${properties.value ?? ''}`;
  for (const box of named(form, 'textarea')) fields[`${box.properties.name}`] = textIn(box);
  for (const select of named(form, 'select')) {
    const options = named(select, 'option');
    const chosen = options.find(({ properties }) => properties.selected) ?? options[0];
    fields[`${select.properties.name}`] = `${chosen?.properties.value}`;
  }
  return fields;
}

export class Page {
  #tree: Parents | undefined;

  constructor(
    readonly path: string,
    readonly status: number,
    readonly headers: Headers,
    readonly html: string,
  ) {}

  all(tag: string) {
    this.#tree ??= fromHtml(this.html);
    return named(this.#tree, tag);
  }

  get text() {
    return this.all('main').map(textIn).join('').replace(/\s+/g, ' ');
  }

  /** The last one, which is the page's own. The first logs out. */
  form(at = -1) {
    const form = this.all('form').at(at);
    if (!form) throw new Error(`No form in ${this.path}: ${this.text || this.html}`);
    return { action: `${form.properties.action}`, isMultipart: 'encType' in form.properties, fields: fieldsOf(form) };
  }
}

/** A browser with no JavaScript, and little else: it keeps cookies, follows redirects and sends forms. */
export class Tab {
  readonly cookies = new Map<string, string>();
  readonly setCookies: string[] = [];

  constructor(
    public url: string,
    readonly headers: Record<string, string> = {},
  ) {}

  async open(path: string, init: RequestInit = {}): Promise<Page> {
    const cookie = [...this.cookies].map((pair) => pair.join('=')).join('; ');
    const response = await fetch(this.url + path, {
      ...init,
      redirect: 'manual',
      headers: { cookie, accept: 'text/html', ...this.headers, ...init.headers },
    });
    for (const line of response.headers.getSetCookie()) {
      const [, name, value] = /^(.*?)=(.*?);/.exec(line) ?? [];
      this.setCookies.push(line);
      if (value) this.cookies.set(name, value);
      else this.cookies.delete(name);
    }
    const html = await response.text();
    const location = response.headers.get('location');
    return location ? this.open(location) : new Page(path, response.status, response.headers, html);
  }

  send({ action, isMultipart, fields }: ReturnType<Page['form']>, changes: Fields = {}, headers = {}) {
    const body = isMultipart ? new FormData() : new URLSearchParams();
    for (const [name, value] of Object.entries({ ...fields, ...changes }))
      if (value !== undefined) body.append(name, value as string);
    return this.open(action, { method: 'POST', body, headers });
  }

  /** Opens a page, and sends its form. */
  async fill(path: string, changes: Fields = {}) {
    return this.send((await this.open(path)).form(), changes);
  }

  logIn(username = 'student', password = PASSWORD) {
    return this.fill('/student', { username, password });
  }
}

/** A course, and a tab in which `student` is logged in. */
export async function classroom(options: ControlOptions = {}, engine: Engine = 'sqlite') {
  const world = await course(engine, options);
  const tabOf = async (username: string) => {
    const tab = new Tab(world.url);
    await tab.logIn(username);
    return tab;
  };
  const write = (files: Record<string, string | Buffer>, problem = 1) => {
    for (const [name, content] of Object.entries(files))
      writeFile(join(world.site.data, `problems/${problem}`, name), content);
  };
  const countSubmissions = async () => (await world.site.column('SELECT id FROM submissions')).length;
  return { ...world, tab: await tabOf('student'), tabOf, write, countSubmissions };
}
