const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const command = vscode.workspace.getConfiguration("graphcal").get("path");
  const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "graphcal" }));
  client = new LanguageClient("graphcal", "Graphcal", { command, args: ["lsp"] }, { documentSelector });
  return client.start();
};

exports.deactivate = () => client?.stop();
