// Reads the documentation comments of the built package's types, as an editor does.
import { createRequire } from "node:module";
import { resolve } from "node:path";

/** API Extractor's compiler, since the one that builds the package cannot be called from a program. */
const ts = createRequire(resolve("node_modules/@microsoft/api-extractor/package.json"))("typescript");

/** A type, as far as the reference needs one. */
export interface Commented {
  /** The comment on a key, in one line, and the key's own type. */
  key(name: string): { description: string; type: Commented };
  /** What a list or a table holds. */
  item(): Commented;
}

/** The types that `file` exports, by name. It is a declaration file or a source file. */
export function commentedTypes(file: string): (name: string) => Commented {
  const options = { strict: true, types: [], lib: ["lib.es2023.d.ts"], module: ts.ModuleKind.Node16 };
  const program = ts.createProgram([resolve(file)], options);
  const checker = program.getTypeChecker();
  const commented = (type): Commented => ({
    key(name) {
      const symbol = type.getProperty(name);
      const parts = symbol.getDocumentationComment(checker);
      return {
        description: parts.map(({ text }) => text.replace(/\s+/g, " ")).join(""),
        type: commented(checker.getTypeOfSymbol(symbol).getNonNullableType()),
      };
    },
    item: () => commented(type.getStringIndexType() ?? type.getNumberIndexType()),
  });
  const exported = checker.getExportsOfModule(
    checker.getSymbolAtLocation(program.getSourceFile(resolve(file))),
  );
  return (name) => commented(checker.getDeclaredTypeOfSymbol(exported.find((one) => one.name === name)));
}
