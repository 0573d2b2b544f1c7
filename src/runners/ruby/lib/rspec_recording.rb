# frozen_string_literal: true

module GorgonRuby
  # An RSpec example and its result as plain data, and the same as RSpec's objects again.
  module RSpecRecording
    CAUSES = 5

    class << self
      def of(example)
        result = example.execution_result
        {
          groups: example.example_group.parent_groups.reverse.map { |group| metadata_of(group.metadata) },
          metadata: metadata_of(example.metadata).merge(description: example.description, full_description: example.full_description),
          status: result.status, started: result.started_at.to_f, seconds: result.run_time.to_f,
          pending_message: result.pending_message, pending_fixed: result.pending_fixed,
          exception: error_of(result.exception), pending_exception: error_of(result.pending_exception)
        }
      end

      # A failed example that stands for a whole file.
      def of_failure(file, message)
        path = ::RSpec::Core::Metadata.relative_path(file)
        place = { 'file_path' => path, 'rerun_file_path' => path, 'absolute_file_path' => file, 'location' => "#{path}:1",
                  'line_number' => 1, 'description' => path, 'full_description' => path }
        { 'groups' => [place.merge('scoped_id' => '0')], 'metadata' => place.merge('scoped_id' => '0:1'), 'status' => 'failed',
          'started' => Time.now.to_f, 'seconds' => 0,
          'exception' => { 'class' => 'Error', 'message' => message, 'backtrace' => [] } }
      end

      # `parent` is nil for a group at the top.
      def group(saved, parent)
        made = (parent || ::RSpec::Core::ExampleGroup).describe(saved['description'])
        restore(made.metadata, saved)
        # RSpec tells formatters of no group that looks empty, and its examples come later.
        made.define_singleton_method(:descendant_filtered_examples) { [nil] }
        made
      end

      def example(saved, group)
        example = ::RSpec::Core::Example.new(group, saved['metadata']['description'], {}, proc {})
        restore(example.metadata, saved['metadata'])
        result = example.execution_result
        result.status = saved['status'].to_sym
        result.started_at = Time.at(saved['started'])
        result.run_time = saved['seconds']
        result.finished_at = result.started_at + result.run_time
        result.pending_message = saved['pending_message']
        result.pending_fixed = saved['pending_fixed']
        result.pending_exception = error(saved['pending_exception'])
        result.exception = example.instance_variable_set(:@exception, error(saved['exception']))
        example
      end

      private

      def metadata_of(metadata)
        metadata.to_h.select { |key, value| key != :shared_group_inclusion_backtrace && plain?(value) }
      end

      def plain?(value)
        case value
        when String, Symbol, Integer, true, false then true
        when Array then value.any? && value.all?(String)
        end
      end

      def restore(metadata, saved)
        saved.each { |key, value| metadata[key.to_sym] = value }
      end

      def error_of(error, depth = CAUSES)
        return unless error && depth.positive?

        { class: error.class.name.to_s, message: error.message.to_s, backtrace: error.backtrace.to_a.map(&:to_s),
          cause: error_of(error.cause, depth - 1) }
      end

      # Its class may be one of the application's, which is not loaded here.
      def error(saved)
        return unless saved

        named = Class.new(StandardError)
        %i[name to_s inspect].each { |method| named.define_singleton_method(method) { saved['class'] } }
        cause = error(saved['cause'])
        named.new(saved['message']).tap do |made|
          made.set_backtrace(saved['backtrace'])
          made.define_singleton_method(:cause) { cause }
        end
      end
    end
  end
end
