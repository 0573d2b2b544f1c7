# frozen_string_literal: true

# `list_driven.rb ROOT QUESTION ANSWER`: the test files that a project's own script loads (lib/driver.rb).
require_relative 'lib/bundle'
require_relative 'lib/driver'
require_relative 'lib/simple_cov'

module GorgonRuby
  module ListDriven
    TEST_FILE = %r{/(tests?|specs?)/(.*/)?((test|spec|tc)[_-][^/]*|[^/]*[_-](test|spec))(?<!helper)\.rb\z}n

    def self.answer(root, data)
      Bundle.enter(root)
      $LOAD_PATH.unshift(*data['loadPath'].map { |folder| File.expand_path(folder) })
      data['requires'].each { |name| require name }
      folder = "#{Dir.pwd}/".b
      Driver.load(data['driver'], data['args'])
      own = $LOADED_FEATURES.map(&:b).select { |path| path.start_with?(folder) && !path.include?('/gems/') }
      files = own.select { |path| path[folder.size - 1..].match?(TEST_FILE) }
      { listing: { files: files.map { |file| { file: file } }, searched: [] } }
    rescue StandardError, ScriptError => e
      { error: Failure.of(e) }
    end
  end
end

GorgonRuby::ListDriven.then do |list|
  root, question, answer = ARGV.slice!(0..)
  data = GorgonRuby::JsonLine.parse(File.binread(question)).dig('suite', 'data')
  File.binwrite(answer, GorgonRuby::JsonLine.generate(list.answer(root, data)))
end
GorgonRuby::SimpleCovData.silence
