-- Edits the project of project.ts as a person would, and prints what Neovim made of the server's answers.
local seen = {}

local function wait(what, test)
  if not vim.wait(60000, test, 10) then error('timed out waiting for ' .. what) end
end

local function errors()
  return vim.diagnostic.get(0, { severity = vim.diagnostic.severity.ERROR })
end

local function request(method, params)
  local _, reply = next(vim.lsp.buf_request_sync(0, method, params, 60000))
  return reply.result
end

local function run()
  vim.cmd('edit list.c')
  wait('the server', function() return next(vim.lsp.buf_get_clients(0)) ~= nil end)

  vim.fn.append(7, '  sum +;')
  vim.fn.append('$', '/* 😀 */ int third(int *p) { return *(p + 2); }')
  wait('two errors', function() return #errors() == 2 end)
  seen.errors = vim.tbl_map(function(each)
    return vim.fn.getline(each.lnum + 1):sub(each.col + 1, each.col + 1)
  end, errors())
  table.sort(seen.errors)

  vim.cmd('8delete')
  vim.fn.search('p + 2')
  vim.ui.select = function(items, _, choose) choose(items[1]) end
  vim.lsp.buf.code_action({ diagnostics = {}, only = { 'quickfix' } })
  wait('the fix', function() return #errors() == 0 end)
  seen.fixed = vim.fn.getline('$')

  vim.fn.search('p + 2', 'cw')
  seen.hover = request('textDocument/hover', vim.lsp.util.make_position_params()).contents.value
  vim.lsp.buf.rename('row')
  wait('the rename', function() return vim.fn.getline('$') ~= seen.fixed end)
  seen.renamed = vim.fn.getline('$')

  vim.fn.search('>\\zsvalue', 'w')
  vim.lsp.buf.definition()
  wait('the jump', function() return vim.fn.expand('%:t') == 'list.h' end)
  seen.definition = vim.fn.line('.') .. ':' .. vim.fn.expand('<cword>')

  vim.cmd('edit main.c')
  vim.lsp.buf.code_action({ diagnostics = {}, only = { 'source' } })
  wait('the port', function() return vim.fn.getline(1) == '#pragma cyclone' end)
  seen.ported = vim.fn.getline(3)
end

vim.o.hidden = true
local succeeded, failure = pcall(run)
io.stdout:write(vim.fn.json_encode(succeeded and seen or { failure = failure }))
vim.cmd('qall!')
