import { fold } from '../../support/text.ts';

export interface Line {
  /** Its line or row in the file, for messages. */
  line: number;
  cells: string[];
}

export interface Table {
  rows: Line[];
}

/**
 * The titles that name each column, without accents, spaces or punctuation. If a file has several, the first here wins.
 */
const TITLES = {
  username: `username user login tendangnhap taikhoan studentid studentnumber studentno idnumber mssv masv masinhvien
    masosinhvien masosv mahocvien mshv mahocsinh maso sisuserid sisloginid matriculationnumber matriculationno matricno
    matricnumber matrikelnummer matrikelnr matricula rollnumber rollno registrationnumber registrationno regno
    enrollmentnumber enrolmentnumber studentcode studentidnumber universityid orgdefinedid sid emplid netid loginid
    anmeldename benutzername idnummer numerodidentification numerodeid`,
  /** Often a row's number, or the key of the system that wrote the file. */
  bareId: 'id userid',
  name: `name fullname displayname studentname student hoten hovaten hotensinhvien hovatensinhvien tensinhvien tenhienthi
    sortablename lastfirst lastnamefirstname firstnamelastname firstnamesurname`,
  first: 'firstname givenname givennames forename first vorname prenom nombre',
  last: 'lastname surname familyname last nachname nom nomdefamille apellido apellidos',
  ho: 'ho hodem holot hovatendem hovatenlot hovachulot hotendem',
  ten: 'ten tendemvaten',
  email: `email emailaddress mail thudientu diachiemail diachithudientu studentemail schoolemail primaryemail emailid
    campusemail universityemail institutionalemail officialemail preferredemail
    emailadresse adressedecourriel courriel direcciondecorreo correoelectronico`,
  class:
    'class classname section lop malop tenlop lophoc group nhom sections sectionname groups gruppen groupes grupos',
  role: 'role roles',
  status: 'enrollmentstatus enrolmentstatus registrationstatus status',
};

export type Field = keyof typeof TITLES;

export interface Header {
  /** Its place among the table's rows. */
  at: number;
  /** As `keyOfTitle` gives them. */
  keys: string[];
  /** The columns that may hold each field, the likeliest first. */
  columns: Record<Field, number[]>;
  /** How many fields it names. */
  count: number;
}

/** Canvas titles an assignment's column like `Group (501)`, which names no field. */
const keyOfTitle = (title: string): string =>
  /\(\d+\)\s*$/.test(title)
    ? ''
    : fold(title)
        .replace(/(?<=\w) ?#/, 'number')
        .replace(/\(.*\)|[^a-z]/g, '');

function headerOf({ cells }: Line, at: number): Header {
  const keys = cells.map(keyOfTitle);
  const columnsTitled = (words: string): number[] =>
    words
      .split(/\s+/)
      .map((word) => keys.indexOf(word))
      .filter((column) => column >= 0);
  const found = Object.entries(TITLES).map(([field, words]) => [field, columnsTitled(words)] as const);
  const count = found.filter(([, columns]) => columns.length > 0).length;
  return { at, keys, columns: Object.fromEntries(found) as Header['columns'], count };
}

export const idColumnsOf = ({ columns }: Header): number[] => [...columns.username, ...columns.bareId];

export const columnTitled = (cells: string[], title: string): number =>
  cells.findIndex((cell) => fold(cell).trim() === fold(title).trim());

const TITLE_ROWS = 30;

/** The header is the row near the top that names the most fields, among them one that can give usernames. */
export function findHeader({ rows }: Table, usernameTitle?: string): Header | undefined {
  const givesUsernames = (header: Header): boolean =>
    idColumnsOf(header).length + header.columns.email.length > 0 ||
    (usernameTitle !== undefined && columnTitled(rows[header.at]?.cells ?? [], usernameTitle) >= 0);
  return rows
    .slice(0, TITLE_ROWS)
    .map(headerOf)
    .filter(givesUsernames)
    .sort((a, b) => b.count - a.count)[0];
}
