# frozen_string_literal: true

# `tasks.rb QUESTION ANSWER`: loads the Rakefile, and says what its `test`, `spec` and `default` tasks would run, as
# `Tasks` in own-tests.ts. It runs no task, and writes no answer if the Rakefile does not load.
require 'rake'
require_relative 'lib/autorun'
require_relative 'lib/json_line'

module GorgonRuby
  module Tasks
    class << self
      def answer
        %w[test spec default].to_h do |name|
          task = Rake.application.lookup(name)
          [name, task && [*task.all_prerequisite_tasks, task].flat_map(&:actions).map { |action| kind_of(action) }]
        end
      end

      private

      def kind_of(action)
        case action.source_location&.first
        when %r{/(rake/testtask|minitest/test_task|hoe/test)\.rb\z} then 'test task'
        when %r{/rspec/core/rake_task\.rb\z} then 'rspec task'
        else kind_by_words(words_of(action))
        end
      end

      def kind_by_words(words)
        return 'rspec' if words.any?(/\brspec\b|\Aspec\z|\brake spec\b/n)

        words.any?(/(?<![a-z])(mini)?(test|spec)/n) ? 'tests' : 'other'
      end

      # The strings and symbols in a block's code.
      def words_of(action)
        code = RubyVM::InstructionSequence.of(action) or return []
        words = code.to_a.flatten.select { |item| item.is_a?(String) || item.is_a?(Symbol) }.map(&:to_s)
        (words - [code.path, code.absolute_path]).map(&:b)
      end
    end
  end
end

_question, answer = ARGV.slice!(0..)
Rake.application.init
Rake.application.load_rakefile
File.binwrite(answer, GorgonRuby::JsonLine.generate(GorgonRuby::Tasks.answer))
GorgonRuby::Autorun.disable
