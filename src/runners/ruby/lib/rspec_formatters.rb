# frozen_string_literal: true

module GorgonRuby
  # RSpec's formatters that write a file. They run once, in ../replay.rb, and nowhere else.
  module RSpecFormatters
    DRAWS = /\A(?:p|progress|d|doc|documentation|f|failures|Fuubar|RSpec::Core::Formatters::(?:Progress|Documentation)Formatter)\z/
    PRINTS = "It would print among Gorgon's own output. Give it a file with --out."
    NOT_FOUND = 'Gorgon could not find it before the run. Name it in .rspec, with --format and --out.'
    ADDS_ONE = /^[^#\n]*\badd_formatter\b/n

    class << self
      # The formatters that the project's code has asked for since `hold_back`, each with its output.
      def held
        @held ||= []
      end

      # From now on RSpec makes only the formatters that the block accepts, given a name and an output.
      def hold_back(&makes)
        held = self.held
        ::RSpec::Core::Configuration.prepend(Module.new do
          define_method(:add_formatter) do |formatter, *output|
            makes&.call(formatter, *output) ? super(formatter, *output) : held << [formatter, *output]
          end
          alias_method :formatter=, :add_formatter
        end)
      end

      # A path, or a file that the project has opened.
      def file?(output)
        output.is_a?(String) || output.is_a?(File) || (defined?(Pathname) && output.is_a?(Pathname))
      end

      def helpers(folder)
        Dir.glob('{*helper*.rb,support/**/*.rb}', base: folder).map { |path| File.expand_path(path, folder) }
           .select { |path| File.file?(path) }
      end

      # The helpers that add a formatter. Often only the spec files require them.
      def adding_helpers(folder)
        helpers(folder).select { |path| File.binread(path).match?(ADDS_ONE) }
      end

      # Returns those that cannot be loaded by themselves.
      def require_helpers(paths)
        paths.reject do |path|
          require(path) || true
        rescue StandardError, ScriptError
          false
        end
      end

      # The fields of a `Listing`.
      def sort(all, unread)
        writing, printing = all.partition { |_, output| file?(output) }.map { |some| some.map { |each,| name_of(each) }.uniq }
        unrun = printing.grep_v(DRAWS).map { |name| { name: name, why: PRINTS } } +
                unread.map { |path| { name: "in #{File.basename(path)}", why: NOT_FOUND } }
        { reporters: writing, unrunReporters: unrun }
      end

      def name_of(formatter)
        formatter.is_a?(String) || formatter.is_a?(Symbol) || formatter.is_a?(Class) ? formatter.to_s : formatter.class.to_s
      end
    end
  end
end
