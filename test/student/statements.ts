export const MARKDOWN = String.raw`# Double

A frog starts at $0$ on the number line, and makes **two** jumps of length $n$. Where does it land?

![Two jumps along the number line](images/line.svg)

After $k$ jumps it is at

$$f(k) = \begin{cases} 0 & \text{if } k = 0, \\ n + f(k-1) & \text{otherwise} \end{cases} \quad = \sum_{i=1}^{k} \frac{n^2}{\sqrt{n^2}}$$

## Input

One integer $n$, where $1 \le n \le 10^{9}$. Read it with ${'`scanf`'}.

## Output

Print $f(2)$ on a line of its own.

| Tests | Limit | Points |
| --- | --- | ---: |
| 1 and 2 | $n \le 2$ | 40 |
| 3 to 5 | none | 60 |
`;

export const LATEX = String.raw`\problemname{Echo}
% The answer is in solution.png
\newcommand{\most}{10\,000}
\illustration{0.4}{line}{A \emph{number} line}
Say it again --- ${'``'}exactly'' as it was, for $1 \le n \le \most$ and 100\% of \texttt{in\_put}.
\[ a_i < b \]
\begin{align*} x + y &= 1 \\ y &= \overline{ab} \end{align*}
\section*{Input}\label{secret-label}
\begin{itemize}
  \item One line
  \item No more than \unheardof\footnote{see \textbf{above}} in \mbox{\emph{all}}
\end{itemize}
\begin{Output}
\begin{tabular}{|l|l|} \hline Group & Points \\ \hline 1 & $50$ \\ \hline \end{tabular}
\end{Output}
`;

export const SVG = `<svg xmlns="http://www.w3.org/2000/svg" width="320" height="90" font-family="sans-serif" text-anchor="middle">
<path d="M10 60h300M40 54v12M160 54v12M280 54v12" stroke="#333"/><path d="M40 52q60-70 120 0q60-70 120 0" fill="none" style="stroke:#1a56b0;stroke-width:2"/>
<text x="40" y="84">0</text><text x="160" y="84">n</text><text x="280" y="84">?</text></svg>`;

export const PDF = `%PDF-1.1
1 0 obj<</Type/Catalog/Pages 2 0 R>>endobj
2 0 obj<</Type/Pages/Kids[3 0 R]/Count 1>>endobj
3 0 obj<</Type/Page/Parent 2 0 R/MediaBox[0 0 300 200]/Contents 4 0 R/Resources<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>>>endobj
4 0 obj<</Length 45>>stream
BT /F 18 Tf 30 150 Td (Print the number) Tj ET
endstream endobj
trailer<</Root 1 0 R>>
`;

const RAN = "document.title='ran'";

export const HOSTILE_SVG = `<svg xmlns="http://www.w3.org/2000/svg" onload="${RAN}"><title></title><script>${RAN}</script></svg>`;

export const HOSTILE_HTML = String.raw`</div></section></main>
<script>${RAN}</script><style>body{display:none}</style><link rel="stylesheet" href="https://other.invalid/a.css">
<meta http-equiv="refresh" content="0;url=https://other.invalid/"><base href="https://other.invalid/">
<img src="x" onerror="${RAN}"><img src="https://other.invalid/a.png" srcset="https://other.invalid/b.png"><img src="/student/logout">
<a href="javascript:${RAN}">a</a> <a href=" JaVa&#10;script:${RAN}">b</a> <a href="data:text/html,x">c</a>
<form action="https://other.invalid/"><input name="password" autofocus><button>Go</button><textarea>t</textarea></form>
<iframe src="https://other.invalid/"></iframe><object data="a.svg"></object><embed src="a.svg"><video src="https://other.invalid/"></video>
<p style="position:fixed" class="notice" id="source" tabindex="1" accesskey="s" data-live>p</p>${HOSTILE_SVG}
<math><mtext><table><mglyph><style><img src=x onerror="${RAN}"></style></mglyph></table></mtext><mi href="javascript:${RAN}">x</mi></math>
<noscript><p title="</noscript><img src=x onerror=${RAN}>"></p></noscript>

$\href{javascript:${RAN}}{x}$ $\text{<script>${RAN}</script>}$ $\color{red;background:url(//other.invalid)}x$ $\includegraphics{https://other.invalid/}$ $\style{color:red\}</style>}{x}$ $$x \label{source} \eqref{source}$$
<plaintext>`;
