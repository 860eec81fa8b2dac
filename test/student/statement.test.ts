import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { fromHtml } from 'hast-util-from-html';
import { expect, test } from 'vitest';
import { renderStatement, type Statement } from '../../src/student/statement/render.ts';
import { elementsIn, textIn } from '../../src/student/statement/tree.ts';
import { folderWith, utf16 } from '../helpers/files.ts';
import { classroom, PROBLEM } from '../helpers/pages.ts';
import { HOSTILE_HTML, LATEX, MARKDOWN, PDF, SVG } from './statements.ts';

const FORMATS = ['md', 'html', 'tex'] as const;
const render = (format: Statement['format'], text: string) =>
  renderStatement({
    format,
    text,
    title: 'Double',
    files: [
      ['line.svg', '/own/line.svg'],
      ['hình 1.png', '/own/1.png'],
      ['plot.pdf', '/own/plot.pdf'],
    ],
  });

test.each([
  [
    'md',
    MARKDOWN,
    /^\s*<p>A frog.*<img src="\/own\/line.svg" alt="Two jumps.*<mfrac>.*<h2>Input.*<td align="right">40/s,
  ],
  [
    'md',
    '$a_1 * b_2 * c$ and \\(x\\)',
    /^<p>(<span class="inline-math"><math>((?!<em>).)*<\/math><\/span>( and )?){2}<\/p>/,
  ],
  ['md', '`$x$` costs $5 or $10', /<code>\$x\$<\/code> costs \$5 or \$10/],
  ['md', 'A vector<int>, <b>so</b>\n\n<name>\n', /vector&#x3C;int>, <b>so<\/b>.*&#x3C;name>/s],
  ['md', 'If a<b and b>c, see <a href="#x">this</a>', /^<p>If a&#x3C;b and b>c, see <a href/],
  ['md', '| a | b |\n|-|-|\n| $|s| < 5$ | 30 |', /<td><span class="inline-math">.*<\/td>\n<td>30</],
  ['md', '| a | b |\n|-|-|\n| `x || y` | $\\|z\\|$ |', /<td><code>x \|\| y<\/code><\/td>\n<td><span/],
  ['md', '|a|b|\n|-|-|\n|5$|10$|\n\n`|a|b|c|`', /<td>5\$<\/td>\n<td>10\$<.*<code>\|a\|b\|c\|</s],
  ['md', '$\\nonsense{x}$', /<code>\\nonsense\{x\}<\/code>/],
  [
    'md',
    '![](<./hình 1.png>) ![a](plot.pdf) ![b](gone.png)',
    /src="\/own\/1.png".*<a href="\/own\/plot.pdf">.*Missing image: b/,
  ],
  ['md', '![a](https://other.invalid/a.png)', /<a href="https:\/\/other.invalid\/a.png">Image: a<\/a>/],
  [
    'html',
    '<html><head><title>T</title></head><body><h1>Task</h1>$n &lt; 5$, $5 and $6 <pre>$x$</pre>',
    /^<h2>Task.*<math>.*\$5 and \$6 <pre>\$x\$/,
  ],
  ['html', '<img src="data:image/png;base64,AAAA">\\[x\\]', /<img src="data:image\/png.*<math display="block"/],
  ['tex', LATEX, /<img src="\/own\/line.svg".*<h2>Input.*<li>.*<h2>Output.*<table>/s],
] as const)('a statement in %s is formatted, case %#', async (format, text, expected) => {
  expect((await render(format, text)).markup).toMatch(expected);
});

test('LaTeX loses its comments and labels, and none of its words', async () => {
  const text = textIn(fromHtml((await render('tex', LATEX)).markup)).replace(/\s+/g, ' ');
  expect(text).toMatch(/^ ?A number line ?Say it again — “exactly” as it was, for 1≤n≤10 ?000 and 100% of in_put\./);
  expect(text).toContain('No more than \\unheardof (see above) in all');
  expect(text).not.toMatch(/solution|secret|html-/);
});

test('no mix of hostile pieces leaves anything that runs, loads or takes over the page', async () => {
  const pieces = HOSTILE_HTML.split(/(?=[<$])/);
  const mixes = fc.sample(fc.array(fc.constantFrom(...pieces), { maxLength: 25 }), { seed: 1, numRuns: 100 });
  const cases = [
    ...FORMATS.map((format) => [format, pieces] as const),
    ...mixes.map((mix, at) => [FORMATS[at % 2], mix] as const),
  ];
  for (const [format, mix] of cases) {
    const { markup, css } = await render(format, mix.join(''));
    const page = fromHtml(`<div>${markup}</div><footer></footer>`, { fragment: true });
    expect(page.children.at(-1), markup).toMatchObject({ tagName: 'footer' });
    expect(css).not.toMatch(/[<\\]|url/);
    for (const { tagName, properties } of elementsIn(page)) {
      expect(tagName, markup).toMatch(/^(div|footer|p|a|em|span|code|br|table|tbody|m[a-z]{1,8})$/);
      expect(tagName).not.toMatch(/meta|mglyph|main/);
      const attributes = Object.entries(properties).map((pair) => pair.join('='));
      expect(
        attributes.filter((each) =>
          /^(on|style|src|data|access|autoF|id=(?!user-)|href=(?!https?:|#))|=notice/.test(each),
        ),
        markup,
      ).toEqual([]);
    }
  }
});

test('a statement shows the same however it was saved, and an edit shows at once', async () => {
  const { tab, write } = await classroom();
  const text = '# Đề bài\n\nIn ra $n$.\n';
  for (const saved of [text, `\ufeff${text.replaceAll('\n', '\r\n')}`, utf16(text)]) {
    write({ 'Statement.MD': saved });
    expect((await tab.open(PROBLEM)).html).toMatch(/<h2>Đề bài<\/h2>\n<p>In ra <span class="inline-math"><math>/);
  }
  write({ 'Statement.MD': 'Corrected' });
  expect((await tab.open(PROBLEM)).text).toMatch(/^(?!.*UTF-8).*Corrected/);
  write({ 'Statement.MD': Buffer.from('café', 'latin1') });
  expect((await tab.open(PROBLEM)).text).toContain('not saved as UTF-8');
  write({ 'Statement.MD': '', 'desc.html': Buffer.from('<meta charset="windows-1251">\xe4\xe0', 'latin1') });
  expect((await tab.open(PROBLEM)).text).toMatch(/^(?!.*UTF-8).*да/);
});

test("the statement is in the browser's language, and the others are a link away", async () => {
  const { tab, write } = await classroom();
  write({
    'desc.html': ' ',
    'problem.en.txt': 'Say it',
    'problem.vi.txt': 'Nói lại',
    'statement_files/problem.fil.pdf': PDF,
  });
  const shownTo = async (languages: string, query = '') =>
    (await tab.open(PROBLEM + query, { headers: { 'accept-language': languages } })).text;
  expect(await shownTo('vi-VN,vi;q=0.9,en;q=0.8')).toMatch(/English.*Filipino.*Tiếng Việt.*Nói lại/);
  expect(await shownTo('de, fr')).toContain('Say it');
  expect(await shownTo('vi', '?statement=problem.fil.pdf')).toContain('Open the statement (PDF)');
  const pdf = await tab.open(`${PROBLEM}/files/problem.fil.pdf`);
  expect([pdf.html, pdf.headers.get('content-type')]).toEqual([PDF, 'application/pdf']);
  const again = await tab.open(pdf.path, { headers: { 'if-none-match': `${pdf.headers.get('etag')}` } });
  expect(again.status).toBe(304);
});

test('only the images that a statement shows are public, and no other file is shown as a page', async () => {
  const { site, tab, write } = await classroom();
  const shown = ['a.svg', 'hình 1.png', 'img/b.GIF', 'ref.jpg', 'tex.png'];
  const hidden = ['img/a.svg', 'b.GIF', '1.png', 'a.s.png', 'mentioned.png', 'in/input1.txt'];
  write(Object.fromEntries([...shown, ...hidden].map((name) => [name, SVG])));
  symlinkSync(folderWith({ 'c.png': SVG }), join(site.data, 'problems/1/linked'));
  write({
    'statement.md':
      '![](./a.svg) ![](h%C3%ACnh%201.png) <img src="img/b.GIF"> mentioned.png ![](in/input1.txt) ![](linked/c.png)\n\n[r]: ref.jpg',
    'problem.tex': '\\includegraphics[width=3cm]{tex}',
    'samples/1.html': '<script></script>',
  });
  const get = (name: string) => tab.open(`${PROBLEM}/files/${encodeURIComponent(name)}`);
  for (const name of shown) expect((await get(name)).html, name).toBe(SVG);
  for (const name of [...hidden, 'linked/c.png']) expect((await get(name)).status, name).toBe(404);
  expect((await tab.open(PROBLEM)).all('img')).toHaveLength(3);
  for (const name of ['1.html', 'statement.md'])
    expect((await get(name)).headers.get('content-disposition')).toBe('attachment');
});

test('HTML from Word keeps its quotes, dashes and euros', async () => {
  const { tab, write } = await classroom();
  write({ 'desc.html': Buffer.from('<meta charset=windows-1252>\x93caf\xe9\x94 \x96 \x805', 'latin1') });
  expect((await tab.open(PROBLEM)).text).toContain('“café” – €5');
});

test('an image may be named as on Windows', async () => {
  const { tab, write } = await classroom();
  write({ 'Img/Maze.SVG': SVG, 'pics/b.svg': SVG, 'statement.md': '![](img/maze.svg) ![](.\\pics\\b.svg)' });
  const images = (await tab.open(PROBLEM)).all('img');
  expect(images).toHaveLength(2);
  for (const { properties } of images) expect((await tab.open(`${properties.src}`)).html).toBe(SVG);
});

test('a large PDF, image or sample reaches the student, and is not sent with the problem', async () => {
  const { tab, write, call, login, wecode } = await classroom();
  const large = PDF.padEnd(10 * 2 ** 20);
  write({
    'statement.pdf': large,
    'statement_files/a.png': large,
    'samples/1.in': large,
    'samples/1.ans': 'the small answer',
    'samples/2.in': Buffer.alloc(32 * 2 ** 20 + 1),
  });
  const page = await tab.open(PROBLEM);
  expect(page.text).toMatch(/Open the statement \(PDF\).*Input Download.*the small answer/);
  for (const name of ['statement.pdf', 'a.png', '1.in'])
    expect((await tab.open(`${PROBLEM}/files/${name}`)).html === large, name).toBe(true);
  expect((await tab.open(`${PROBLEM}/files/2.in`)).text).toContain('too large');
  const token = await login('student');
  const { body } = await call('GET /my/assignments/1/problems/1', undefined, token);
  expect(JSON.stringify(body).length).toBeLessThan(10_000);
  const folder = folderWith({});
  const { stdout } = await wecode(['my', 'problem', '1', '1', '--save', folder], { env: { WECODE_TOKEN: token } });
  expect(stdout).toMatch(/2\.in is too large/);
  expect(readFileSync(join(folder, 'statement.pdf'), 'utf8') === large).toBe(true);
});
