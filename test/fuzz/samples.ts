export const SCHEMAS = {
  Person: {
    type: "object",
    properties: {
      name: { type: "string", presence: true },
      age: { type: ["integer", "null"] },
      admin: { type: "boolean" },
      site: { type: "string", format: "url" },
      tags: { type: "array", uniqueItems: true, items: { type: "string" } },
      pets: { type: "array", items: { $ref: "Person" } },
      role: { enum: ["a", { b: 1 }] },
      tree: { $ref: "Tree" },
      avatar: { file: {} },
      extra: { type: "object" },
    },
  },
  Tree: { type: "array", items: { $ref: "Tree" } },
  Set: { type: "array", uniqueItems: true },
};

const FIELDS = Object.keys(SCHEMAS.Person.properties);
const part = (name, rest) => `--b\r\nContent-Disposition: form-data; name="${name}"${rest}\r\n`;

/** For each kind of body: good ones, and the tokens of its grammar. */
export const BODIES = {
  json: {
    type: "application/json",
    samples: ['{"name":"Ada","age":7,"tags":["a"],"role":{"b":1},"pets":[{"name":"Rex"}],"tree":[[]],"extra":{"a":1}}'],
    tokens: [...'{}[],:"1', "null", "\\u", ...FIELDS.map((name) => `"${name}":`)],
  },
  form: {
    type: "application/x-www-form-urlencoded",
    samples: ["name=Ada+L&age=7&admin=0&admin=1&tags[]=a&tags[]=%C3%A9&pets[][name]=Rex&role[b]=1&extra[a][0]=1"],
    tokens: [..."&=[]+%1", "[]", "[0]", "%FF", "%5B", ...FIELDS, ...FIELDS.map((name) => `&${name}`)],
  },
  xml: {
    type: "application/xml",
    samples: [
      '<?xml version="1.0" encoding="UTF-8"?><p age="7"><name>A&amp;&#233;<![CDATA[<]]></name><!-- c --><tags><t>a</t></tags>' +
        '<pets><x:name xmlns:x="u">Rex</x:name></pets><field name="extra" nil="true"/></p>',
    ],
    tokens: [
      ...`<>/&;#="' :`,
      ...["<![CDATA[", "]]>", "<!--", "-->", "<?", "?>", "<!DOCTYPE a>", "&#xD800;", "&#0;"],
      ...FIELDS.flatMap((name) => [`<${name}>`, `</${name}>`, `<${name}>1</${name}>`]),
    ],
  },
  yaml: {
    type: "application/yaml",
    samples: ["extra: &a { name: 007 }\n<<: *a\nadmin: yes\ntags:\n  - |\n    a\n  - 'b'\npets: [*a]\n"],
    tokens: [
      ..."[]{},#'\"|>\n",
      "? ",
      ": ",
      "- ",
      "\n  ",
      "&a ",
      "*a",
      "<<: ",
      "---\n",
      "!!set ",
      ".inf",
      ...FIELDS.map((name) => `${name}: `),
    ],
  },
  multipart: {
    type: "multipart/form-data; boundary=b",
    samples: [
      `${part("name", "\r\n\r\nAda")}${part("avatar", '; filename="a.txt"\r\nContent-Type: text/plain\r\n\r\nhi')}--b--\r\n`,
    ],
    tokens: [
      ...'";=[]',
      "\r\n",
      "--b",
      "--",
      "filename*=utf-8''%",
      "; charset=",
      "Content-Type: ",
      part("tags[]", "\r\n\r\n1"),
    ],
  },
};
